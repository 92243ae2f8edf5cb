using System.Net;
using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Microsoft.Extensions.Logging.Abstractions;

namespace Funion.Node;

/// <summary>
/// A whole network in this process: real links on loopback, real sharding, and SQLite in a temporary folder. The nodes share one
/// actor system, which starts many times faster than one for each, but they speak to each other only over their links.
/// </summary>
internal sealed class LocalNetwork : IAsyncDisposable
{
    private static readonly TimeSpan StartTime = TimeSpan.FromMinutes(3);
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(50);

    private static readonly (NodeRole Role, int Count)[] Shape =
    [
        (NodeRole.Authority, 1), (NodeRole.ComputeCourier, 2), (NodeRole.StorageCourier, 2), (NodeRole.Replica, 4),
        (NodeRole.Gateway, 2), (NodeRole.Mix, 6),
    ];

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("funion-demo-");
    private readonly Owned _owned = new();
    private readonly List<NodeHost> _nodes = [];

    private LocalNetwork()
    {
    }

    /// <summary>For <c>MixnetSession.ConnectAsync</c>. It keeps nothing on disk.</summary>
    public ClientSettings ClientSettings { get; private set; } = null!;

    public IReadOnlyList<NodeHost> Nodes => _nodes;

    public string Folder => _folder.FullName;

    /// <summary>Returns when every node is in the directory and can serve. If it fails or is cancelled, nothing is left.</summary>
    /// <param name="engine">Serves both compute couriers. The caller disposes it, after the network.</param>
    /// <param name="offer">How the directory lists the engine's model.</param>
    /// <param name="tokenizer">Packed; null for a tensor model.</param>
    /// <param name="parameters">The defaults are the design's. <c>Profile</c> picks post-quantum packets.</param>
    /// <param name="cancellation">Ends the start only.</param>
    /// <param name="links">Wraps each node's transport, as a benchmark does to add latency.</param>
    /// <param name="clocks">Wraps each node's clock, as a benchmark does to time its sends.</param>
    public static async Task<LocalNetwork> StartAsync(
        IInferenceEngine engine, ModelOffer offer, byte[]? tokenizer, NetworkParameters parameters, CancellationToken cancellation,
        Func<ITransport, ITransport>? links = null, Func<NodeRole, IClock, IClock>? clocks = null)
    {
        LocalNetwork network = new();
        try
        {
            await network.StartNodesAsync(
                node => node.StartWorker(engine, offer, tokenizer), links ?? (plain => plain), clocks ?? ((_, plain) => plain), parameters, cancellation);
            await network.WaitUntilReadyAsync(cancellation);
            return network;
        }
        catch
        {
            await network.DisposeAsync();
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _owned.DisposeAsync();
        if (Directory.Exists(Folder))
        {
            _folder.Delete(recursive: true);
        }
    }

    private async Task StartNodesAsync(
        Func<NodeServices, IRole> startWorker, Func<ITransport, ITransport> links, Func<NodeRole, IClock, IClock> clocks,
        NetworkParameters parameters, CancellationToken cancellation)
    {
        JournalDatabase journals = JournalDatabase.Sqlite(Path.Combine(Folder, "journal.db"));
        Task<ClusterHost> starting = Task.Run(() => new ClusterHost(new(), ClusterCertificates.Fresh(), journals, NullLogger.Instance), CancellationToken.None);
        Seat[] seats = [.. Shape.SelectMany(kind => Enumerable.Range(1, kind.Count).Select(number => NewSeat(kind.Role, number)))];
        ClusterHost cluster = _owned.Add(await starting);
        if (!await cluster.JoinAsync(cancellation))
        {
            throw new FunionException(FunionError.Unavailable, "The local network's actor system stopped as it started. Try again.");
        }

        NetworkAnchor anchor = new(
            [.. seats.Where(seat => seat.Role == NodeRole.Authority).Select(seat => new AuthorityInfo(seat.Name, seat.Keys.Identity.Public, seat.Peer))],
            [.. seats.Where(seat => seat.Role == NodeRole.Gateway).Select(seat => seat.Peer)]);
        Dictionary<Id32, NodeRole> admitted = seats.Where(seat => seat.Role != NodeRole.Authority).ToDictionary(seat => seat.Keys.Id, seat => seat.Role);
        ClientSettings = new(anchor);
        foreach (Seat seat in seats)
        {
            cancellation.ThrowIfCancellationRequested();
            NodeServices services = new(cluster, new ShardedEntityHost(cluster.System, $"{seat.Name}."), clocks(seat.Role, _owned.Add(new SystemClock())));
            NodeOptions options = new(seat.Name, seat.Role, new DataFolder(Path.Combine(Folder, seat.Name)), anchor)
            {
                Parameters = parameters,
                AllowList = admitted,

                // Every node is sure to come, and one that missed the first directory would be missing for an epoch.
                Patience = StartTime,
            };
            _nodes.Add(_owned.Add(await NodeHost.StartAsync(options, seat.Keys, services, links(seat.Transport), () => [seat.Peer.Address], new())));
            if (seat.Role == NodeRole.ComputeCourier)
            {
                _owned.Add(startWorker(services));
            }
        }
    }

    private Seat NewSeat(NodeRole role, int number)
    {
        NodeKeys keys = _owned.Add(NodeKeys.Create());
        return new($"{Spelling.Hyphenate(role)}-{number}", role, keys, _owned.Add(TlsTransport.ForNode(keys.Link, new IPEndPoint(IPAddress.Loopback, 0))));
    }

    private async Task WaitUntilReadyAsync(CancellationToken cancellation)
    {
        DateTime deadline = DateTime.UtcNow + StartTime;
        foreach (NodeHost node in _nodes)
        {
            while (!node.IsReady || !await node.Entities.AreRegionsReadyAsync(cancellation))
            {
                await (DateTime.UtcNow < deadline
                    ? Task.Delay(Poll, cancellation)
                    : throw new FunionException(FunionError.Unavailable, $"The local network did not start. {node.Name}: {node.Reason}"));
            }
        }
    }

    private sealed record Seat(string Name, NodeRole Role, NodeKeys Keys, TlsTransport Transport)
    {
        public PeerAddress Peer => new(Transport.LocalEndPoint!.ToString(), Keys.Link.Pin);
    }
}
