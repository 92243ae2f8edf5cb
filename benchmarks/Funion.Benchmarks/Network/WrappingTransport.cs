using System.Runtime.CompilerServices;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>Real links whose sends and closes pass through <paramref name="through"/>, which may delay or time them.</summary>
internal sealed class WrappingTransport(ITransport inner, Action<LinkKind, Action> through) : ITransport
{
    public IDisposable Accept(LinkKind kind, ILinkHandler handler) => inner.Accept(kind, new Handler(handler, through));

    public void Dial(PeerAddress peer, LinkHello hello, ILinkHandler handler) => inner.Dial(peer, hello, new Handler(handler, through));

    private sealed class Handler(ILinkHandler inner, Action<LinkKind, Action> through) : ILinkHandler
    {
        private readonly ConditionalWeakTable<ILink, ILink> _links = [];

        public bool Opened(ILink link) => inner.Opened(Wrap(link));

        public void Received(ILink link, byte[] frame) => inner.Received(Wrap(link), frame);

        public void Closed(ILink? link, string reason) => inner.Closed(link is null ? null : Wrap(link), reason);

        private ILink Wrap(ILink link) => _links.GetValue(link, real => new Link(real, through));
    }

    private sealed class Link(ILink inner, Action<LinkKind, Action> through) : ILink
    {
        public LinkHello Hello => inner.Hello;

        public Id32 PeerPin => inner.PeerPin;

        public bool Send(byte[] frame)
        {
            through(Hello.Kind, () => inner.Send(frame));
            return true;
        }

        public void Close() => through(Hello.Kind, inner.Close);
    }
}
