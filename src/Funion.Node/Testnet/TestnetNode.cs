using System.Diagnostics;

namespace Funion.Node;

/// <summary>One node's folder, and the process that runs on it, which outlives the command that started it.</summary>
internal sealed class TestnetNode(string folder)
{
    private static readonly TimeSpan AnswerTime = TimeSpan.FromSeconds(5);

    /// <summary>
    /// Two dozen processes share one machine. By default each would size its young heap for the whole processor's cache, and spend
    /// more on recompiling code that has run 30 times than on all its work.
    /// </summary>
    private static readonly (string Name, string Value)[] Frugal =
    [
        ("DOTNET_GCgen0size", "0x800000"), ("DOTNET_TieredPGO", "0"), ("DOTNET_TC_CallCountThreshold", "0x800"), ("DOTNET_EnableWriteXorExecute", "0"),
    ];

    private Process? _started;

    public NodeSettings Settings { get; } = NodeSettings.Load(Path.GetFullPath(folder));

    public string Name { get; } = Path.GetFileName(folder);

    public string Log { get; } = Path.Combine(Path.GetFullPath(folder), "node.log");

    public int? Pid => Settings.Data.RunningPid();

    /// <summary>Whether a process that this object started has ended.</summary>
    public bool HasDied => _started?.HasExited == true;

    public void Start()
    {
        // Only a shell can give a process a file for its output, and a pipe would close with this command.
        string program = Path.Combine(AppContext.BaseDirectory, "funion");
        ProcessStartInfo start = new("/bin/sh", ["-c", "exec \"$@\" >>\"$0\" 2>&1 </dev/null", Log, .. Launcher(program), "run", Settings.File])
        {
            WorkingDirectory = Path.GetDirectoryName(Log),
        };

        if (Settings.Role != ProcessRole.Worker)
        {
            Array.ForEach(Frugal, setting => start.Environment.TryAdd(setting.Name, setting.Value));
        }

        _started = Process.Start(start);
    }

    /// <summary>Null if it does not answer.</summary>
    public Task<NodeStatus?> StatusAsync(CancellationToken cancellation) => AskAsync<NodeStatus>(AdminVerb.Status, cancellation);

    /// <summary>Asks it to close its files and exit, and kills it if it has not in time.</summary>
    public async Task StopAsync(TimeSpan patience)
    {
        if ((Pid ?? (HasDied ? null : _started?.Id)) is not { } pid)
        {
            return;
        }

        bool asked = await AskAsync<Outcome>(AdminVerb.Stop, CancellationToken.None) is not null;
        if (!asked || !await ExitsAsync(pid, patience))
        {
            Kill(pid);
            await ExitsAsync(pid, patience);
        }
    }

    /// <summary>Its failure, which is the last thing that it wrote.</summary>
    public string LastWords() => File.ReadLines(Log).LastOrDefault(line => line.StartsWith("funion: ", StringComparison.Ordinal))?["funion: ".Length..]
        ?? $"See {Log}.";

    /// <summary>As this process was started, if it is funion: by its own launcher, or by <c>dotnet</c> with the assembly.</summary>
    private static string[] Launcher(string program) =>
        Environment.ProcessPath is { } own && Path.GetFileName(own) is "dotnet" or "funion"
            ? Path.GetFileName(own) == "dotnet" ? [own, $"{program}.dll"] : [own]
            : ["dotnet", $"{program}.dll"];

    private static void Kill(int pid)
    {
        try
        {
            using Process process = Process.GetProcessById(pid);
            process.Kill();
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            // It has exited meanwhile.
        }
    }

    /// <summary>A process that has exited may stay in the system's table for long, if its parent is gone and nobody collects it.</summary>
    private static bool IsAlive(int pid)
    {
        try
        {
            using Process process = Process.GetProcessById(pid);
            return !process.HasExited && process.WorkingSet64 > 0;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            return false;
        }
    }

    private async Task<bool> ExitsAsync(int pid, TimeSpan patience)
    {
        for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start) < patience; await Task.Delay(100))
        {
            if (!IsAlive(pid) && Pid != pid)
            {
                return true;
            }
        }

        return false;
    }

    private async Task<T?> AskAsync<T>(AdminVerb verb, CancellationToken cancellation)
        where T : class
    {
        using CancellationTokenSource patience = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        patience.CancelAfter(AnswerTime);
        try
        {
            return await AdminSocket.AskAsync<T>(Settings, new(verb), patience.Token);
        }
        catch (Exception error) when (error is FunionException or OperationCanceledException && !cancellation.IsCancellationRequested)
        {
            return null;
        }
    }
}
