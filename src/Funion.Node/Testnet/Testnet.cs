using System.Diagnostics;

namespace Funion.Node;

/// <summary>A network of separate processes on loopback: every node's folder inside one folder.</summary>
internal sealed class Testnet
{
    private const string Marker = "testnet";
    private const string Version = "funion testnet 1";

    private static readonly TimeSpan StartTime = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan Poll = TimeSpan.FromSeconds(0.3);

    private static readonly ProcessRole[] StartOrder =
        [ProcessRole.ComputeCourier, ProcessRole.Replica, ProcessRole.StorageCourier, ProcessRole.Mix, ProcessRole.Gateway];

    private Testnet(string folder) => Nodes =
    [
        .. Directory.GetDirectories(folder).Where(inner => File.Exists(Path.Combine(inner, NodeSettings.FileName)))
            .Select(inner => new TestnetNode(inner)).OrderBy(node => node.Settings.Role).ThenBy(node => node.Name, StringComparer.Ordinal),
    ];

    public IReadOnlyList<TestnetNode> Nodes { get; }

    public static bool IsIn(string folder) => Path.Combine(folder, Marker) is var file && File.Exists(file) && File.ReadLines(file).FirstOrDefault() == Version;

    public static Testnet Open(string folder) => IsIn(folder)
        ? new(folder)
        : throw new FunionException(FunionError.InvalidInput, $"There is no testnet in {folder}. Start one with 'funion testnet up {folder}'.");

    /// <param name="folder">New or empty.</param>
    /// <param name="write">Fills it.</param>
    public static Testnet Create(string folder, Action write)
    {
        if (!NodeFolder.IsVacant(folder))
        {
            throw new FunionException(FunionError.InvalidInput, $"{folder} is neither a testnet nor an empty folder. Name a new one.");
        }

        write();
        File.WriteAllLines(Path.Combine(folder, Marker), [Version]);
        return new(folder);
    }

    /// <summary>Starts what is not running, and returns when all are ready. If that fails, it stops what it started.</summary>
    public async Task UpAsync(TextWriter progress, CancellationToken cancellation)
    {
        TestnetNode[] stopped = [.. Nodes.Where(node => node.Pid is null)];
        ILookup<ProcessRole, TestnetNode> byRole = stopped.ToLookup(node => node.Settings.Role);
        try
        {
            // A worker measures its model's costs, which the others' start would inflate. The first directory needs a gateway, so
            // with those last it lists everyone, and no cover traffic slows the start.
            await StartAsync("workers", byRole[ProcessRole.Worker], 1);
            await StartAsync("authorities", byRole[ProcessRole.Authority], 2 * Environment.ProcessorCount);
            await StartAsync("nodes", StartOrder.SelectMany(role => byRole[role]), 2 * Environment.ProcessorCount);
            progress.WriteLine("Waiting for every node to be in the directory.");
            foreach (TestnetNode node in Nodes)
            {
                await WaitAsync(node, status => status.Ready, cancellation);
            }
        }
        catch
        {
            await Task.WhenAll(stopped.Select(node => node.StopAsync(StopTime)));
            throw;
        }

        async Task StartAsync(string what, IEnumerable<TestnetNode> nodes, int atOnce)
        {
            if (nodes.Count() is > 0 and int count)
            {
                progress.WriteLine($"Starting {what}: {count}.");
            }

            await Parallel.ForEachAsync(nodes, new ParallelOptions { MaxDegreeOfParallelism = atOnce, CancellationToken = cancellation }, (node, token) =>
            {
                node.Start();
                return new(WaitAsync(node, status => status.State != NodeState.Starting, token));
            });
        }
    }

    /// <summary>Returns how many were running.</summary>
    public async Task<int> DownAsync()
    {
        int running = Nodes.Count(node => node.Pid is not null);
        await Task.WhenAll(Nodes.Select(node => node.StopAsync(StopTime)));
        return Nodes.FirstOrDefault(node => node.Pid is not null) is { } left
            ? throw new FunionException(FunionError.Unavailable, $"{left.Name} still runs as process {left.Pid}. Stop what restarts it.")
            : running;
    }

    private static async Task WaitAsync(TestnetNode node, Func<NodeStatus, bool> condition, CancellationToken cancellation)
    {
        // Nobody can say how long a model takes to download and load, so that time does not count.
        for (Stopwatch waited = Stopwatch.StartNew(); ; await Task.Delay(Poll, cancellation))
        {
            NodeStatus? status = await node.StatusAsync(cancellation);
            if (status is not null && condition(status))
            {
                return;
            }

            if (status is { Role: ProcessRole.Worker, State: NodeState.Starting })
            {
                waited.Restart();
            }
            else if (node.HasDied || waited.Elapsed > StartTime)
            {
                cancellation.ThrowIfCancellationRequested();
                throw new FunionException(FunionError.Unavailable, $"{node.Name} did not start. {status?.Reason ?? node.LastWords()}");
            }
        }
    }
}
