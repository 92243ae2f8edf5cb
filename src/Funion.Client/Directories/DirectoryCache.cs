using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>
/// Documents and tokenizers on a client's disk. Whatever is read is checked again, and a folder that cannot be read or
/// written only means fetching again. Several clients, of several networks, may share it.
/// </summary>
internal sealed class DirectoryCache(string folder, NetworkAnchor anchor)
{
    public const int MaxTokenizers = 4 * DirectoryLimits.TokenizersPerDocument;
    public const long MaxBytes = 4L * DirectoryLimits.TokenizerBytesPerDocument;

    private const string TokenizerExtension = ".tokenizer";

    private readonly string _documents =
        Id32.Sha256([.. anchor.Authorities.OrderBy(one => Id32.From(one.IdentityKey)).SelectMany(one => one.IdentityKey)]).ToHex() + ".documents";

    public byte[]? ReadDocuments() => Read(_documents, 4 * DirectoryLimits.DocumentSize);

    public void WriteDocuments(byte[] packed) => Write(_documents, packed);

    public byte[]? ReadTokenizer(Id32 digest, int size) =>
        Read(digest.ToHex() + TokenizerExtension, size) is { } bytes && Id32.Sha256(bytes) == digest ? bytes : null;

    /// <summary>Past the limits, those written longest ago go. Use plays no part, so the folder does not show it.</summary>
    public void WriteTokenizer(Id32 digest, byte[] tokenizer)
    {
        Write(digest.ToHex() + TokenizerExtension, tokenizer);
        Try(() =>
        {
            long total = 0;
            FileInfo[] files = new DirectoryInfo(folder).GetFiles("*" + TokenizerExtension);
            foreach ((int newer, FileInfo file) in files.OrderByDescending(file => file.LastWriteTimeUtc).Index())
            {
                if ((total += file.Length) > MaxBytes || newer >= MaxTokenizers)
                {
                    file.Delete();
                }
            }
        });
    }

    private static void Try(Action use)
    {
        try
        {
            use();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
        }
    }

    private byte[]? Read(string name, int maxSize)
    {
        byte[]? bytes = null;
        FileInfo file = new(Path.Combine(folder, name));
        Try(() => bytes = file.Exists && file.Length <= maxSize ? File.ReadAllBytes(file.FullName) : null);
        return bytes;
    }

    private void Write(string name, byte[] bytes)
    {
        string partial = Path.Combine(folder, Path.GetRandomFileName());
        Try(() =>
        {
            Directory.CreateDirectory(folder);
            File.WriteAllBytes(partial, bytes);
            File.Move(partial, Path.Combine(folder, name), overwrite: true);
        });
        Try(() => File.Delete(partial));
    }
}
