using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>One process's place in a <see cref="MemoryNetwork"/>. Use it from the simulator's thread.</summary>
internal sealed class MemoryTransport(MemoryNetwork network, string name, Func<Id32> pin) : ITransport
{
    private readonly Dictionary<LinkKind, ILinkHandler> _handlers = [];
    private readonly List<MemoryLink> _links = [];

    public string Name => name;

    public bool IsKilled { get; private set; }

    public bool IsCutOff { get; private set; }

    public IDisposable Accept(LinkKind kind, ILinkHandler handler)
    {
        _handlers.Add(kind, handler);
        return new Subscription(() => _handlers.Remove(kind));
    }

    public void Dial(PeerAddress peer, LinkHello hello, ILinkHandler handler)
    {
        string dialled = network.Find(peer.Address)?.Name ?? peer.Address;
        TimeSpan latency = network.LatencyBetween?.Invoke(name, dialled) ?? network.Latency;
        network.After(latency, () => Connect(peer, hello, handler, latency));
    }

    /// <summary>As kill -9: the party hears and sends nothing more, and its peers see their links end.</summary>
    public void Kill()
    {
        IsKilled = true;
        _links.ToList().ForEach(link => link.Close());
    }

    /// <summary>As a pulled cable: frames vanish, and links and dials end only after the network's timeout.</summary>
    public void CutOff()
    {
        IsCutOff = true;
        _links.ForEach(link => link.Break(network.Timeout));
    }

    public void Reconnect() => IsCutOff = false;

    internal void Forget(MemoryLink link) => _links.Remove(link);

    private void Connect(PeerAddress peer, LinkHello hello, ILinkHandler handler, TimeSpan latency)
    {
        MemoryTransport? other = network.Find(peer.Address);
        if (IsKilled || IsCutOff || other is { IsCutOff: true })
        {
            Fail(network.Timeout, "timed out");
        }
        else if (other is null || other.ShowKey() != peer.Pin)
        {
            Fail(latency, other is null ? "connection refused" : "the peer showed another key");
        }
        else
        {
            MemoryLink near = new(network, this, hello, peer.Pin, latency);
            MemoryLink far = new(network, other, hello, ShowKey(), latency);
            (near.Peer, far.Peer) = (far, near);
            _links.Add(near);
            other._links.Add(far);

            // As with TLS 1.3, a dialler that is refused sees a good handshake and then the end.
            network.After(latency, () => near.Open(handler));
            far.Open(other._handlers.GetValueOrDefault(hello.Kind));
        }

        void Fail(TimeSpan after, string reason) => network.After(after, () =>
        {
            if (!IsKilled)
            {
                handler.Closed(null, reason);
            }
        });
    }

    private Id32 ShowKey() => pin();
}
