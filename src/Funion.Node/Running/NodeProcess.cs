using Funion.Actors;
using Funion.Client;
using Funion.Protocol;
using Microsoft.Extensions.Logging;

namespace Funion.Node;

/// <summary>
/// Keeps one node running. Its actor system, links and role live and die together: when the system ends for any reason but a wish
/// to leave, all of them are closed and started again, so that a node is never half alive.
/// </summary>
internal sealed class NodeProcess(NodeSettings settings, NodeParts parts, NodeCounters counters, ILogger log)
{
    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(15);

    private volatile Wish _wish;
    private string? _logged;

    /// <summary>Each overrides those before it.</summary>
    internal enum Wish
    {
        Run,

        /// <summary>Leave the directory, serve until no document lists the node, then leave.</summary>
        Retire,

        /// <summary>Drain, hand shards over and exit. The node keeps its place in the directory, as for a restart.</summary>
        Leave,

        /// <summary>Close the files and exit.</summary>
        Halt,
    }

    public NodeState State { get; private set; }

    public int Restarts { get; private set; }

    /// <summary>Why it last had to restart, until it runs again.</summary>
    public string? Trouble { get; private set; }

    public ClusterHost? Cluster { get; private set; }

    public NodeHost? Node { get; private set; }

    public bool IsReady => State == NodeState.Running && Node?.IsReady != false;

    /// <summary>Why it is not ready, or what threatens that.</summary>
    public string? Reason => State switch
    {
        NodeState.Starting => settings.Role == ProcessRole.Worker ? "It is loading its model." : "It is starting.",
        NodeState.Joining or NodeState.Restarting => Trouble ?? Cluster?.Joiner.Waiting ?? "It is starting.",
        NodeState.Draining when _wish == Wish.Retire => "It is leaving the network, and serves until no directory lists it.",
        NodeState.Draining => "It is draining, and will then exit.",
        _ => Node?.Reason,
    };

    public void Ask(Wish wish) => _wish = wish > _wish ? wish : _wish;

    public async Task RunAsync(CancellationToken stop)
    {
        using CancellationTokenRegistration signal = stop.Register(() => Ask(Wish.Leave));
        using CancellationTokenSource loading = new();
        Task loaded = Task.Run(() => parts.LoadModelAsync(log, loading.Token), CancellationToken.None);
        if (!await WatchAsync(loaded, () => _wish > Wish.Run))
        {
            await loading.CancelAsync();
            await loaded.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return;
        }

        await loaded;
        TimeSpan pause = FirstPause;
        while (await RunOnceAsync() is var end and not ClusterEnd.Left && _wish < Wish.Leave)
        {
            // One that was running starts again at once, and one that keeps failing ever more slowly.
            pause = Trouble is null ? FirstPause : pause * 2 < LongestPause ? pause * 2 : LongestPause;
            (State, Trouble, Restarts) = (NodeState.Restarting, Explain(end), Restarts + 1);
            await WatchAsync(Task.Delay(pause, CancellationToken.None), () => _wish >= Wish.Leave);
        }

        log.LogInformation("Stopped.");
    }

    private static string Explain(ClusterEnd end) => end switch
    {
        ClusterEnd.Downed => "It was put out of its cluster, and joins again when the others can be reached.",
        ClusterEnd.HandshakeFailed =>
            "A TLS handshake with a cluster member failed. If this lasts, check akka.cluster.seed-nodes, and that all have the same cluster-ca.crt.",
        ClusterEnd.Abandoned => "Its compute courier has left the cluster. It joins again when the courier is back.",
        _ => "Its actor system stopped. See the log.",
    };

    private async Task<ClusterEnd> RunOnceAsync()
    {
        await using Owned owned = new();
        try
        {
            settings.Remote.CheckFree();
            ClusterHost cluster = Cluster = owned.Add(new ClusterHost(settings.Cluster, parts.Certificates, parts.Journals, log));
            if (settings.Pbm is not null)
            {
                PbmHost.Start(cluster.System);
            }

            State = NodeState.Joining;
            using CancellationTokenSource joining = new();
            Task<bool> joined = cluster.JoinAsync(joining.Token);
            if (!await WatchAsync(joined, () => _wish > Wish.Run))
            {
                await joining.CancelAsync();
                return ClusterEnd.Left;
            }

            if (await joined)
            {
                await StartAsync(cluster, owned);
                await ServeAsync(cluster);
            }

            return cluster.Ended.IsCompleted ? await cluster.Ended : ClusterEnd.Left;
        }
        catch (Exception) when (Cluster?.Ended.IsCompleted == true)
        {
            // The system died under a role that was starting.
            return await Cluster.Ended;
        }
        catch (FunionException failure) when (Restarts > 0)
        {
            // The file was good at the first start, so what stands in the way now, a database that is away for example, may pass.
            log.LogWarning("{Failure}", failure.Message);
            return ClusterEnd.Failed;
        }
        finally
        {
            (Cluster, Node, State) = (null, null, State == NodeState.Draining ? State : NodeState.Restarting);
        }
    }

    private async Task StartAsync(ClusterHost cluster, Owned owned)
    {
        NodeServices services = new(cluster, new(cluster.System), owned.Add(new SystemClock(settings.ClockOffset)));
        Func<Task> drain;
        if (parts is { Options: { } options, Keys: { } keys })
        {
            settings.Listen!.CheckFree();
            TlsTransport transport = owned.Add(TlsTransport.ForNode(keys.Link, settings.Listen.Address));
            Node = owned.Add(await NodeHost.StartAsync(options, keys, services, transport, cluster.LinkAddresses, counters));
            drain = Node.DrainAsync;
        }
        else
        {
            drain = owned.Add(services.StartWorker(parts.Model!.Engine, parts.Model.Offer, parts.Model.Tokenizer)).DrainAsync;
        }

        cluster.Drain = () =>
        {
            State = NodeState.Draining;
            return drain();
        };
        (State, Trouble) = (NodeState.Running, null);
        log.LogInformation("Running as {Role}, in its cluster at {Address}.", Spelling.Hyphenate(settings.Role), cluster.Cluster.SelfAddress);
    }

    private async Task ServeAsync(ClusterHost cluster)
    {
        if (!await WatchAsync(cluster.Ended, () => _wish > Wish.Run) && _wish == Wish.Retire && Node is { } node)
        {
            State = NodeState.Draining;
            node.LeaveDirectory();
            await WatchAsync(cluster.Ended, () => _wish > Wish.Retire || node.HasLeftDirectory);
        }

        if (!cluster.Ended.IsCompleted && _wish < Wish.Halt)
        {
            Ask(Wish.Leave);
            await WatchAsync(cluster.LeaveAsync(), () => _wish == Wish.Halt);
        }
    }

    /// <summary>Waits for a task, and logs each change of the node's standing meanwhile. False if it gave up first.</summary>
    private async Task<bool> WatchAsync(Task task, Func<bool> giveUp)
    {
        while (!task.IsCompleted && !giveUp())
        {
            string standing = Reason ?? (Node is { Authority: null } ? "It is in the directory." : "It is ready.");
            if (standing != _logged && State != NodeState.Starting)
            {
                _logged = standing;
                log.Log(Trouble is null ? LogLevel.Information : LogLevel.Warning, "{Standing}", CommandRunner.Printable(standing));
            }

            await Task.WhenAny(task, Task.Delay(Tick));
        }

        return task.IsCompleted;
    }
}
