using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>
/// Real authorities and real memberships on one simulator. Nodes are named for their role and counted from 1:
/// <c>authority-1</c>, <c>gateway-1</c>, <c>mix-1</c>, <c>storage-1</c>, <c>compute-1</c> and <c>replica-1</c>.
/// </summary>
internal sealed class SimulatedNetwork : IDisposable
{
    private readonly List<SimulatedNode> _nodes = [];
    private readonly Dictionary<NodeRole, int> _named = [];

    public SimulatedNetwork(SimulatedNetworkOptions options)
    {
        (Options, Parameters, Simulator) = (options, options.Parameters, new Simulator(options.Seed) { LogsEverything = options.LogsEverything });
        Links = new MemoryNetwork(Simulator);
        (NodeRole Role, int Count)[] counts =
        [
            (NodeRole.Authority, options.Authorities), (NodeRole.Gateway, options.Gateways), (NodeRole.Mix, options.Mixes),
            (NodeRole.StorageCourier, options.StorageCouriers), (NodeRole.ComputeCourier, options.ComputeCouriers),
            (NodeRole.Replica, options.Replicas),
        ];
        _nodes.AddRange(counts.SelectMany(count => Enumerable.Repeat(count.Role, count.Count)).Select(Create));
        Anchor = new NetworkAnchor(
            [.. With(NodeRole.Authority).Select(node => new AuthorityInfo(node.Name, node.Identity.Public, node.Link))],
            [.. With(NodeRole.Gateway).Select(node => node.Link)]);
        AllowList = _nodes.Where(node => node.Role != NodeRole.Authority).ToDictionary(node => node.Id, node => node.Role);
        _nodes.ForEach(node => node.Restart());
    }

    public SimulatedNetworkOptions Options { get; }

    /// <summary>What an authority is configured with when it next starts.</summary>
    public NetworkParameters Parameters { get; set; }

    public Simulator Simulator { get; }

    public MemoryNetwork Links { get; }

    /// <summary>For clients: the authorities, and the gateways that the network began with.</summary>
    public NetworkAnchor Anchor { get; }

    public IReadOnlyDictionary<Id32, NodeRole> AllowList { get; }

    public IReadOnlyList<SimulatedNode> Nodes => _nodes;

    /// <summary>Whether every running node is in a current document that it holds.</summary>
    public bool IsReady => _nodes.TrueForAll(node => !node.IsRunning || node.Role == NodeRole.Authority || node.Membership.Status.InDirectory);

    public SimulatedNode this[string name] => _nodes.Find(node => node.Name == name) ?? throw new KeyNotFoundException($"There is no {name}.");

    public IEnumerable<SimulatedNode> With(NodeRole role) => _nodes.Where(node => node.Role == role);

    /// <summary>Starts one more node. Unless told otherwise, each running authority admits it.</summary>
    public SimulatedNode Add(NodeRole role, bool admit = true)
    {
        SimulatedNode added = Create(role);
        foreach (SimulatedNode authority in With(NodeRole.Authority).Where(node => admit && node.IsRunning))
        {
            _ = authority.Authority.Admit(added.Id, role);
        }

        _nodes.Add(added);
        added.Restart();
        return added;
    }

    /// <summary>Has a node leave, runs until no document in force lists it, and stops it.</summary>
    public void Remove(SimulatedNode node)
    {
        node.Membership.Leave();
        RunUntil(
            () => node.Membership.Status.HasLeft && node.Directory.Current is { } current
                && !node.Directory.Known.Any(known => known.Epoch >= current.Epoch && known.Find(node.Id) is not null),
            3 * Parameters.Epoch);
        node.Stop();
        _nodes.Remove(node);
    }

    /// <summary>The parts that a client is built from, and its directory, which has begun to fetch.</summary>
    public SimulatedClient AddClient(string name, TimeSpan clockOffset = default, string? cacheFolder = null)
    {
        (MemoryTransport transport, VirtualClock clock) = (Links.AddClient(name), Simulator.NewClock(clockOffset));
        SeededRandom random = Simulator.Random.Fork($"client {name}");
        return new(transport, clock, random, new GatewayDirectory(Anchor, transport, clock, random.Fork("directory"), cacheFolder));
    }

    public void RunFor(TimeSpan time) => Simulator.RunFor(time);

    public void RunUntil(Func<bool> condition, TimeSpan virtualLimit) => Simulator.RunUntil(condition, virtualLimit);

    /// <exception cref="TimeoutException">It says why some node is not in the directory.</exception>
    public void RunUntilReady()
    {
        if (!Simulator.TryRunUntil(() => IsReady, (2 * Parameters.Epoch) + TimeSpan.FromMinutes(1)))
        {
            throw new TimeoutException(string.Join('\n', _nodes.Where(node => node.IsRunning).Select(node =>
                $"{node.Name}: {(node.Role == NodeRole.Authority ? node.Authority.Status.Fault : node.Membership.Status.Reason)}")));
        }
    }

    public void Dispose()
    {
        _nodes.ForEach(node => node.Stop());
        Simulator.Dispose();
    }

    private SimulatedNode Create(NodeRole role)
    {
        string kind = role.ToString().Replace("Courier", "", StringComparison.Ordinal).ToLowerInvariant();
        SimulatedNode node = new(this, $"{kind}-{_named[role] = _named.GetValueOrDefault(role) + 1}", role);
        Options.Configure(node);
        return node;
    }
}

/// <summary>What a client of a <see cref="SimulatedNetwork"/> takes from the outside.</summary>
internal sealed record SimulatedClient(MemoryTransport Transport, VirtualClock Clock, SeededRandom Random, GatewayDirectory Directory);
