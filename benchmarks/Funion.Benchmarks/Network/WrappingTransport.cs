using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>Gives real links a one-way latency, by holding each frame before it is sent.</summary>
internal sealed class SlowTransport(ITransport inner, IClock clock, TimeSpan latency) : ITransport
{
    public IDisposable Accept(LinkKind kind, ILinkHandler handler) => inner.Accept(kind, new Handler(handler, clock, latency));

    public void Dial(PeerAddress peer, LinkHello hello, ILinkHandler handler) => inner.Dial(peer, hello, new Handler(handler, clock, latency));

    private sealed class Handler(ILinkHandler inner, IClock clock, TimeSpan latency) : ILinkHandler
    {
        private readonly System.Runtime.CompilerServices.ConditionalWeakTable<ILink, ILink> _links = [];

        public bool Opened(ILink link) => inner.Opened(Slow(link));

        public void Received(ILink link, byte[] frame) => inner.Received(Slow(link), frame);

        public void Closed(ILink? link, string reason) => inner.Closed(link is null ? null : Slow(link), reason);

        private ILink Slow(ILink link) => _links.GetValue(link, real => new Link(real, clock, latency));
    }

    private sealed class Link(ILink inner, IClock clock, TimeSpan latency) : ILink
    {
        public LinkHello Hello => inner.Hello;

        public Id32 PeerPin => inner.PeerPin;

        public bool Send(byte[] frame)
        {
            clock.After(latency, () => inner.Send(frame));
            return true;
        }

        public void Close() => clock.After(latency, inner.Close);
    }
}
