using System.Runtime.InteropServices;
using System.Text;
using Funion.Crypto;

namespace Funion.Actors;

/// <summary>A folder that only its owner can read, held by one process at a time.</summary>
internal sealed class FileKeyStore : IKeyStore, IDisposable
{
    private const string TagsExtension = ".tags";
    private const string BootIdFile = "/proc/sys/kernel/random/boot_id";
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private readonly FileStream _held;

    /// <param name="folder">Made if it is missing.</param>
    /// <param name="boot">Stands in for the machine's own, to rehearse a loss of power.</param>
    public FileKeyStore(string folder, Id32? boot = null)
    {
        Location = folder;
        Boot = boot ?? ThisBoot();
        try
        {
            _ = OperatingSystem.IsWindows()
                ? Directory.CreateDirectory(folder)
                : Directory.CreateDirectory(folder, OwnerOnly | UnixFileMode.UserExecute);

            // A lock on a range leaves the folder free to be copied. macOS has none, so there the file itself is locked.
            _held = Open("lock", FileMode.OpenOrCreate, OperatingSystem.IsMacOS() ? FileShare.None : FileShare.ReadWrite);
            if (!OperatingSystem.IsMacOS())
            {
                _held.Lock(0, 1);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            _held?.Dispose();
            throw new FunionException(
                FunionError.InvalidInput,
                $"The key folder {folder} is in use or cannot be written. Give each process its own copy, owned by its user.",
                error);
        }
    }

    public Id32 Boot { get; }

    public string Location { get; }

    /// <summary>
    /// Starts a new node's ratchet, unless it has one. Copies of the folder share their keys only if they were made after this.
    /// </summary>
    public static void Prepare(string folder, DateTimeOffset now, IRandom random)
    {
        using FileKeyStore store = new(folder);
        KeyFile.LoadOrCreate(store, now, random).Dispose();
    }

    public byte[]? Read(string name)
    {
        using FileStream? file = OpenIfThere(name);
        if (file is null)
        {
            return null;
        }

        byte[] bytes = GC.AllocateArray<byte>((int)Math.Min(file.Length, 64 << 20), pinned: true);
        file.ReadExactly(bytes);
        return bytes;
    }

    public void Write(string name, ReadOnlySpan<byte> bytes)
    {
        using (FileStream fresh = Open(name + ".new", FileMode.Create))
        {
            fresh.Write(bytes);
            fresh.Flush(flushToDisk: true);
        }

        // Held open across the rename, so that its blocks can be overwritten instead of merely freed.
        using FileStream? old = OperatingSystem.IsWindows() ? null : OpenIfThere(name);
        File.Move(Path.Combine(Location, name + ".new"), Path.Combine(Location, name), overwrite: true);
        FlushFolder();
        old?.Write(new byte[old.Length]);
        old?.Flush(flushToDisk: true);
    }

    public ITagLog CreateTags(string name) => FileTagLog.Create(Open(name + TagsExtension, FileMode.Create));

    public ITagLog? OpenTags(string name) => OpenIfThere(name + TagsExtension) is { } file ? FileTagLog.Resume(file) : null;

    public void DeleteTagsExcept(IReadOnlyCollection<string> names)
    {
        foreach (string path in Directory.GetFiles(Location, "*" + TagsExtension))
        {
            if (!names.Contains(Path.GetFileNameWithoutExtension(path)))
            {
                File.Delete(path);
            }
        }
    }

    public void Dispose() => _held.Dispose();

    /// <summary>Where the system names no boot, every process counts as one: safe, at the cost of a key after each crash.</summary>
    private static Id32 ThisBoot() =>
        File.Exists(BootIdFile) ? Id32.Sha256(Encoding.ASCII.GetBytes(File.ReadAllText(BootIdFile))) : SystemRandom.Instance.NextId();

    [DllImport("libc", EntryPoint = "open")]
    private static extern int OpenFolder(byte[] path, int flags);

    [DllImport("libc", EntryPoint = "fsync")]
    private static extern int Sync(int handle);

    [DllImport("libc", EntryPoint = "close")]
    private static extern int CloseFolder(int handle);

    /// <summary>A rename is durable only once its folder is flushed, for which .NET has no call.</summary>
    private void FlushFolder()
    {
        if (OperatingSystem.IsWindows())
        {
            return;
        }

        int handle = OpenFolder(Encoding.UTF8.GetBytes(Location + '\0'), flags: 0);
        if (handle < 0 || (Sync(handle) | CloseFolder(handle)) != 0)
        {
            throw new IOException($"{Location} could not be flushed to its disk.");
        }
    }

    private FileStream? OpenIfThere(string name) => File.Exists(Path.Combine(Location, name)) ? Open(name, FileMode.Open) : null;

    // Unbuffered, so that no copy of a key stays in a buffer.
    private FileStream Open(string name, FileMode mode, FileShare share = FileShare.ReadWrite | FileShare.Delete)
    {
        FileStreamOptions options = new() { Mode = mode, Access = FileAccess.ReadWrite, Share = share, BufferSize = 0 };
        if (!OperatingSystem.IsWindows() && mode != FileMode.Open)
        {
            options.UnixCreateMode = OwnerOnly;
        }

        try
        {
            return new FileStream(Path.Combine(Location, name), options);
        }
        catch (UnauthorizedAccessException error)
        {
            throw new IOException(error.Message, error);
        }
    }
}
