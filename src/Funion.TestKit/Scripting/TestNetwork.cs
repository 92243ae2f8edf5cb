using System.Text;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A whole network of the real actors, with the real cryptography, on a virtual clock and links in memory.</summary>
/// <remarks>
/// Nothing happens between calls: time passes only inside <see cref="RunFor"/>, <see cref="RunUntil"/> and the calls that wait,
/// on the caller's thread. An exception in a node, a tap, a watcher or the engine comes out of that call. Not thread-safe.
/// </remarks>
public sealed class TestNetwork : IDisposable
{
    private readonly OrderedDictionary<string, TestNode> _nodes = [];
    private readonly HashSet<string> _clients = [];
    private bool _disposed;

    /// <summary>Starts a network, and runs it until every node is in the directory.</summary>
    /// <param name="options">Null gives the demo's shape and the default timing.</param>
    /// <exception cref="FunionException">An option is out of range.</exception>
    public TestNetwork(TestNetworkOptions? options = null)
    {
        options ??= new();
        SimulatedNetworkOptions simulated = options.ToSimulated();
        Mixnet = new(simulated with { Configure = Configure }, TextModel.Create(options));
        Mixnet.Network.Links.Tap += frame => _nodes.GetValueOrDefault(frame.From)?.Show(SightKind.Sent, frame.Frame, frame.To);
        Mixnet.Network.Links.Delivered += (from, to, frame) => _nodes.GetValueOrDefault(to)?.Show(SightKind.Received, frame, from);
        Mixnet.Computing += (courier, input) => _nodes[courier].Show(SightKind.Prompt, Encoding.UTF8.GetBytes(TextModel.Decode(((TextInput)input).Tokens)));
        foreach (SimulatedNode replica in Mixnet.Network.With(NodeRole.Replica))
        {
            Mixnet.Store(replica.Name).Touched += (id, written) =>
                _nodes[replica.Name].Show(written is null ? SightKind.BoxRead : SightKind.BoxWritten, (byte[])[.. id.ToArray(), .. written ?? []]);
        }

        void Configure(SimulatedNode node)
        {
            simulated.Configure(node);
            _nodes[node.Name] = new(this, node);
        }
    }

    /// <summary>The virtual time since the network was started.</summary>
    public TimeSpan Now => Mixnet.Simulator.Now;

    /// <summary>Every node, running or not.</summary>
    public IReadOnlyList<TestNode> Nodes => _nodes.Values;

    internal SimulatedMixnet Mixnet { get; }

    /// <summary>A node by name. Each role counts from 1: <c>authority-1</c>, <c>gateway-1</c>, <c>mix-1</c>, <c>storage-1</c>, <c>compute-1</c>, <c>replica-1</c>.</summary>
    /// <exception cref="KeyNotFoundException">There is no such node.</exception>
    public TestNode this[string name] =>
        _nodes.GetValueOrDefault(name) ?? throw new KeyNotFoundException($"There is no node {name}. The nodes are {string.Join(", ", _nodes.Keys)}.");

    /// <summary>Starts a client, and runs the network until it is online. From then on it sends cover.</summary>
    /// <param name="name">As taps and watchers will see it.</param>
    /// <exception cref="ArgumentException">The name is taken.</exception>
    /// <exception cref="TimeoutException">It was not online within a virtual minute.</exception>
    public TestClient AddClient(string name)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        ArgumentException.ThrowIfNullOrEmpty(name);
        return _nodes.ContainsKey(name) || !_clients.Add(name)
            ? throw new ArgumentException($"The name {name} is taken. Choose another.", nameof(name))
            : new(this, name, Mixnet.AddClient(name));
    }

    /// <summary>Shows each frame of every link as it is sent, until the result is disposed. Taps run in the order in which they were added.</summary>
    /// <param name="tap">May drop, delay, replay or alter the frame.</param>
    public IDisposable Tap(Action<Frame> tap)
    {
        ArgumentNullException.ThrowIfNull(tap);
        Action<FrameInFlight> show = flight => new Frame(flight).ShowTo(tap);
        Mixnet.Network.Links.Tap += show;
        return new Subscription(() => Mixnet.Network.Links.Tap -= show);
    }

    /// <summary>Lets virtual time pass.</summary>
    /// <param name="time">Not negative.</param>
    public void RunFor(TimeSpan time)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        ArgumentOutOfRangeException.ThrowIfLessThan(time, TimeSpan.Zero);
        Mixnet.Network.RunFor(time);
    }

    /// <summary>Lets virtual time pass until a condition holds.</summary>
    /// <param name="condition">Asked after every event, so it should be cheap.</param>
    /// <param name="limit">In virtual time.</param>
    /// <exception cref="TimeoutException">The limit came first.</exception>
    public void RunUntil(Func<bool> condition, TimeSpan limit)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        ArgumentOutOfRangeException.ThrowIfLessThan(limit, TimeSpan.Zero);
        Mixnet.Network.RunUntil(condition, limit);
    }

    /// <summary>Stops every client and node.</summary>
    public void Dispose()
    {
        if (!_disposed)
        {
            _disposed = true;
            Mixnet.Dispose();
        }
    }
}
