using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>Whom to dial next, and with what size of frame.</summary>
internal sealed record DialTarget(NodeInfo Node, int FrameSize);

/// <summary>Keeps one outgoing link open, dialling again whenever it ends. Safe to call from any thread.</summary>
/// <param name="transport">Dials.</param>
/// <param name="clock">Times the pauses.</param>
/// <param name="random">Picks among a node's addresses, and draws each connection's token.</param>
/// <param name="kind">What the link carries.</param>
/// <param name="choose">Asked before each dial; null means that there is nobody to dial yet.</param>
/// <param name="received">Takes frames that come back; null on a one-way link.</param>
internal sealed class Redialler(
    ITransport transport, IClock clock, IRandom random, LinkKind kind, Func<DialTarget?> choose, Action<byte[]>? received = null)
    : ILinkHandler, IDisposable
{
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2);
    private readonly Lock _gate = new();
    private TimeSpan _pause = ShortestPause;
    private DialTarget? _dialled;
    private volatile Connection? _open;
    private bool _disposed;

    public Connection? Open => _open;

    public void Start()
    {
        DialTarget? target = choose();
        lock (_gate)
        {
            if (_disposed)
            {
                return;
            }

            _dialled = target;
        }

        if (target is null)
        {
            clock.After(ShortestPause, () => clock.Post(Start));
            return;
        }

        transport.Dial(new(random.Pick(target.Node.Addresses), target.Node.LinkPin), new(kind, target.FrameSize, random.NextId()), this);
    }

    /// <summary>Takes the frame over. Nothing waits for a link that is down: that would come out as a burst later.</summary>
    public bool Send(byte[] frame) => _open?.Link is { } link && link.Hello.FrameSize == frame.Length && link.Send(frame);

    public void Dispose()
    {
        lock (_gate)
        {
            _disposed = true;
        }

        _open?.Link.Close();
    }

    bool ILinkHandler.Opened(ILink link)
    {
        lock (_gate)
        {
            _open = _disposed ? null : new(link, _dialled!.Node, clock.Elapsed);
            return !_disposed;
        }
    }

    void ILinkHandler.Received(ILink link, byte[] frame)
    {
        if (received is null)
        {
            link.Close();
            return;
        }

        received(frame);
    }

    void ILinkHandler.Closed(ILink? link, string reason)
    {
        lock (_gate)
        {
            // A peer that refuses us closes just after the handshake, so only a link that lasted resets the pause.
            bool lasted = _open is { } open && clock.Elapsed - open.Since > LongestPause;
            _pause = lasted ? ShortestPause : TimeSpan.FromTicks(Math.Min(LongestPause.Ticks, _pause.Ticks * 3 / 2));
            _open = null;
            clock.After(_pause, () => clock.Post(Start));
        }
    }

    internal sealed record Connection(ILink Link, NodeInfo Peer, TimeSpan Since);
}
