using System.Text.Json;
using System.Text.RegularExpressions;

namespace Funion.Inference;

/// <param name="Name">At the top of the repository, and safe in a path and in a URL.</param>
/// <param name="Size">In bytes.</param>
/// <param name="Hash">In hex: the SHA-256 of a large file, or the Git blob id of a small one. Null if the hub withheld it.</param>
internal sealed record HubFile(string Name, long Size, string? Hash);

/// <summary>One commit's files. The server is a stranger, so nothing that could leave the cache gets past this parser.</summary>
internal sealed partial record HubListing(string Commit, IReadOnlyDictionary<string, HubFile> Files, bool HasGguf, bool Gated)
{
    public const int MaxBytes = 32 << 20;
    public const long MaxFileBytes = 1L << 40;

    /// <exception cref="InvalidDataException">The bytes are no listing.</exception>
    public static HubListing Parse(byte[] bytes)
    {
        try
        {
            using JsonDocument json = JsonDocument.Parse(bytes);
            JsonElement root = json.RootElement;
            Dictionary<string, HubFile> files = [];
            bool hasGguf = false;
            foreach (JsonElement file in root.GetProperty("siblings").EnumerateArray())
            {
                string name = file.GetProperty("rfilename").GetString() ?? "";
                hasGguf |= name.EndsWith(".gguf", StringComparison.OrdinalIgnoreCase);
                if (IsPlainName(name))
                {
                    bool large = file.TryGetProperty("lfs", out JsonElement lfs) && lfs.ValueKind == JsonValueKind.Object;
                    string? hash = (large ? lfs.GetProperty("sha256") : file.GetProperty("blobId")).GetString();
                    long size = (large ? lfs : file).GetProperty("size").GetInt64();
                    files[name] = size is >= 0 and <= MaxFileBytes
                        ? new(name, size, IsHex(hash, large ? 64 : 40) ? hash : null)
                        : throw new InvalidDataException("a file's size is out of range");
                }
            }

            bool gated = root.TryGetProperty("gated", out JsonElement gate) && gate.ValueKind is JsonValueKind.String or JsonValueKind.True;
            return root.GetProperty("sha").GetString() is { } commit && IsCommit(commit)
                ? new(commit, files, hasGguf, gated)
                : throw new InvalidDataException("it names no commit");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            throw new InvalidDataException("it is no list of files with sizes and checksums", error);
        }
    }

    public static bool IsCommit(string text) => IsHex(text, 40);

    public static bool IsPlainName(string name) => PlainName().IsMatch(name);

    private static bool IsHex(string? text, int length) => text?.Length == length && text.All(char.IsAsciiHexDigitLower);

    [GeneratedRegex(@"\A\w[\w.-]{0,199}\z", RegexOptions.ECMAScript)]
    private static partial Regex PlainName();
}
