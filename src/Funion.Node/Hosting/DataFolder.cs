using System.Globalization;

namespace Funion.Node;

/// <summary>The folder where one process keeps its state. The process holds a lock on it, which the system frees however it ends.</summary>
internal sealed class DataFolder(string path)
{
    private const int LockTries = 20;

    public string Path { get; } = path;

    public string AdminSocket => this["admin.sock"];

    public string EpochKeys => this["epoch-keys"];

    public string this[string name] => System.IO.Path.Combine(Path, name);

    /// <summary>The process that runs on this folder now. A pid left by one that died is never taken for it.</summary>
    public int? RunningPid()
    {
        if (!File.Exists(this["lock"]))
        {
            return null;
        }

        using FileStream? free = TryLock();
        return free is null && File.Exists(this["pid"]) && int.TryParse(File.ReadAllText(this["pid"]), out int pid) && pid > 0 ? pid : null;
    }

    public IDisposable Lock()
    {
        PrivateFiles.CreateFolder(Path);

        // Someone who only asks for the pid holds the lock for a moment.
        for (int tries = 0; tries < LockTries; tries++, Thread.Sleep(50))
        {
            if (TryLock() is { } held)
            {
                File.WriteAllText(this["pid"], Environment.ProcessId.ToString(CultureInfo.InvariantCulture));
                return held;
            }
        }

        throw new FunionException(
            FunionError.InvalidInput, $"Process {RunningPid()} already runs on {Path}. Stop it, or give this one its own funion.node.data.");
    }

    private FileStream? TryLock()
    {
        try
        {
            return new(this["lock"], FileMode.OpenOrCreate, FileAccess.Read, FileShare.None);
        }
        catch (IOException) when (File.Exists(this["lock"]))
        {
            return null;
        }
    }
}
