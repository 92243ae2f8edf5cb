using System.Security.Cryptography;
using System.Text;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>One repository in the cache that the hub's other tools share: blobs by hash, snapshots of links to them, and refs.</summary>
internal sealed class HubCache(string root, HubName model)
{
    private static readonly TimeSpan LongestLockWait = TimeSpan.FromHours(6);

    private readonly string folderName = "models--" + model.Repository.Replace("/", "--", StringComparison.Ordinal);

    private string Reference => Path.Combine(root, folderName, "refs", model.Revision);

    /// <summary>The commit that the revision last stood for, if it is known.</summary>
    public string? Commit() => HubListing.IsCommit(model.Revision) ? model.Revision
        : File.Exists(Reference) && TextFile.Read(Reference, 4096).Trim() is { } commit && HubListing.IsCommit(commit) ? commit
        : null;

    public void Remember(string commit)
    {
        if (Commit() != commit)
        {
            string draft = InFolder($"{Reference}.{Path.GetRandomFileName()}");
            File.WriteAllText(draft, commit);
            File.Move(draft, Reference, overwrite: true);
        }
    }

    public string Snapshot(string commit) => Path.Combine(root, folderName, "snapshots", commit);

    public bool Has(string commit, HubFile file) => SizeOf(Path.Combine(Snapshot(commit), file.Name)) == file.Size;

    /// <summary>Of the file that a link leads to; null if there is none.</summary>
    public static long? SizeOf(string path) =>
        File.Exists(path) && new FileInfo(File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? path) is { Exists: true } file
            ? file.Length
            : null;

    /// <summary>Puts a file in a snapshot. <paramref name="complete"/> fills the partial file, unless the blob is here already.</summary>
    /// <returns>False if the bytes did not match the checksum; they are then discarded.</returns>
    public async Task<bool> AddAsync(string commit, HubFile file, Func<FileStream, Task> complete, CancellationToken cancel)
    {
        await using FileStream held = await LockAsync(InFolder(Path.Combine(root, ".locks", folderName, $"{file.Hash}.lock")), cancel);
        string blob = InFolder(Path.Combine(root, folderName, "blobs", file.Hash!)), partialName = blob + ".incomplete";
        if (Has(commit, file))
        {
            return true;
        }

        if (SizeOf(blob) != file.Size)
        {
            bool sound;
            await using (FileStream partial = new(partialName, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.Read))
            {
                if (partial.Length < file.Size)
                {
                    await complete(partial);
                }

                partial.Flush(flushToDisk: true);
                sound = await HashAsync(partial, file, cancel) == file.Hash;
            }

            if (!sound)
            {
                File.Delete(partialName);
                return false;
            }

            File.Move(partialName, blob, overwrite: true);
        }

        string link = InFolder(Path.Combine(Snapshot(commit), file.Name));
        File.Delete(link);
        try
        {
            File.CreateSymbolicLink(link, Path.Combine("..", "..", "blobs", file.Hash!));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Where links are not allowed, as on Windows by default, the layout keeps the file itself in the snapshot.
            File.Move(blob, link);
        }

        return true;
    }

    private static string InFolder(string path)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        return path;
    }

    // Several workers on one machine start at once: one downloads and the others wait.
    private static async Task<FileStream> LockAsync(string path, CancellationToken cancel)
    {
        TimeSpan pause = TimeSpan.FromMilliseconds(100);
        for (TimeSpan waited = TimeSpan.Zero; ; waited += pause)
        {
            try
            {
                return new(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
            }
            catch (IOException error) when (IsHeld(error) && waited < LongestLockWait)
            {
                await Task.Delay(pause, cancel);
            }
        }
    }

    // A sharing violation on Windows, and EWOULDBLOCK on macOS and on Linux.
    private static bool IsHeld(IOException error) => (error.HResult & 0xFFFF) == (OperatingSystem.IsWindows() ? 32 : OperatingSystem.IsMacOS() ? 35 : 11);

    private static async Task<string> HashAsync(FileStream bytes, HubFile file, CancellationToken cancel)
    {
        // A small file has no checksum but its Git blob id.
        bool git = file.Hash!.Length == 2 * SHA1.HashSizeInBytes;
        using IncrementalHash hash = IncrementalHash.CreateHash(git ? HashAlgorithmName.SHA1 : HashAlgorithmName.SHA256);
        hash.AppendData(git ? Encoding.ASCII.GetBytes($"blob {file.Size}\0") : []);
        byte[] block = new byte[1 << 20];
        bytes.Position = 0;
        for (int count; (count = await bytes.ReadAsync(block, cancel)) > 0;)
        {
            hash.AppendData(block, 0, count);
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }
}
