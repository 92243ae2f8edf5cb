using System.Collections.Concurrent;
using System.Collections.Frozen;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>
/// A node's links of one kind, kept in step with the directory: one to each node that it may send to, and whichever come from
/// nodes that may send to it. Safe to call from any thread.
/// </summary>
internal sealed class PeerLinks : ILinkHandler, IDisposable
{
    /// <summary>One for each of a peer's processes, and as many again that are ending.</summary>
    private const int MostFromOnePeer = 2 * DirectoryLimits.AddressesPerNode;
    private readonly NodeContext _context;
    private readonly LinkKind _kind;
    private readonly Func<NetworkParameters, int> _frameSize;
    private readonly Func<NodeInfo, NetworkParameters, Action<byte[]>> _receiverFor;
    private readonly ConcurrentDictionary<ILink, Action<byte[]>> _incoming = new();
    private readonly Lock _gate = new();
    private volatile FrozenDictionary<Id32, Redialler> _outgoing = FrozenDictionary<Id32, Redialler>.Empty;
    private IDisposable? _accepting;
    private bool _disposed;

    /// <param name="context">The node.</param>
    /// <param name="kind">What the links carry.</param>
    /// <param name="frameSize">Their one size of frame.</param>
    /// <param name="receiverFor">Makes what takes over the frames of one incoming link, one at a time.</param>
    public PeerLinks(NodeContext context, LinkKind kind, Func<NetworkParameters, int> frameSize, Func<NodeInfo, NetworkParameters, Action<byte[]>> receiverFor) =>
        (_context, _kind, _frameSize, _receiverFor) = (context, kind, frameSize, receiverFor);

    public FrozenDictionary<Id32, Redialler> Outgoing => _outgoing;

    public void Start()
    {
        _accepting = _context.Transport.Accept(_kind, this);
        _context.Directory.Changed += Follow;
        Follow();
    }

    public void Dispose()
    {
        _context.Directory.Changed -= Follow;
        _accepting?.Dispose();
        lock (_gate)
        {
            _disposed = true;
        }

        Follow();
    }

    bool ILinkHandler.Opened(ILink link)
    {
        lock (_gate)
        {
            if (Sender(link) is var (peer, parameters) && _incoming.Count(open => open.Key.PeerPin == link.PeerPin) < MostFromOnePeer)
            {
                return _incoming.TryAdd(link, _receiverFor(peer, parameters));
            }
        }

        _context.Counters.Add(NodeCounter.LinksRefused);
        return false;
    }

    void ILinkHandler.Received(ILink link, byte[] frame) => _incoming.GetValueOrDefault(link)?.Invoke(frame);

    void ILinkHandler.Closed(ILink? link, string reason) => _incoming.TryRemove(link!, out _);

    /// <summary>Every listed node beside this node's own listing. A document that lacks this node gives it no peers.</summary>
    private IEnumerable<(NodeInfo Self, NodeInfo Peer, NetworkParameters Parameters)> Pairs() =>
        from directory in _disposed ? [] : _context.Directory.Known
        let self = directory.Find(_context.Id)
        where self is not null
        from peer in directory.Nodes
        select (self, peer, directory.Parameters);

    private (NodeInfo Peer, NetworkParameters Parameters)? Sender(ILink link) => Pairs()
        .Where(pair => pair.Peer.LinkPin == link.PeerPin && Topology.Allows(_kind, pair.Peer, pair.Self) && _frameSize(pair.Parameters) == link.Hello.FrameSize)
        .Select(pair => ((NodeInfo, NetworkParameters)?)(pair.Peer, pair.Parameters))
        .FirstOrDefault();

    private IEnumerable<DialTarget> Receivers() => Pairs()
        .Where(pair => Topology.Allows(_kind, pair.Self, pair.Peer))
        .Select(pair => new DialTarget(pair.Peer, _frameSize(pair.Parameters)))
        .DistinctBy(target => target.Node.Id);

    private void Follow()
    {
        lock (_gate)
        {
            Dictionary<Id32, Redialler> wanted = [];
            foreach (DialTarget target in Receivers())
            {
                Redialler dialler = wanted[target.Node.Id] = _outgoing.GetValueOrDefault(target.Node.Id) ?? Dial(target.Node.Id);
                if (dialler.Open is { Link: var link } && (link.Hello.FrameSize != target.FrameSize || link.PeerPin != target.Node.LinkPin))
                {
                    link.Close();
                }
            }

            foreach (Redialler unwanted in _outgoing.Values.Except(wanted.Values))
            {
                unwanted.Dispose();
            }

            _outgoing = wanted.ToFrozenDictionary();
            foreach (ILink link in _incoming.Keys.Where(link => Sender(link) is null))
            {
                link.Close();
            }
        }
    }

    private Redialler Dial(Id32 peer)
    {
        Redialler dialler = new(_context.Transport, _context.Clock, _context.Random, _kind, () => Receivers().FirstOrDefault(target => target.Node.Id == peer));
        _context.Clock.Post(dialler.Start);
        return dialler;
    }
}
