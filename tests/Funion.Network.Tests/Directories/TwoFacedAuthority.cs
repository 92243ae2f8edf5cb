using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>
/// Two real authorities behind one key and one address. Each admits a mix of its own, so they vote, propose, lock and sign
/// differently. Nodes register with both; one peer is shown the second face and the others the first.
/// </summary>
internal sealed class TwoFacedAuthority : ILinkHandler
{
    private readonly List<ILinkHandler> _servers = [];
    private readonly Dictionary<ILink, ILink[]> _views = [];
    private readonly Id32[] _deceived;

    public TwoFacedAuthority(SimulatedNetwork network, SimulatedNode replaced, SimulatedNode[] favourites, SimulatedNode deceived)
    {
        replaced.Kill();
        _deceived = [deceived.Link.Pin, favourites[1].Link.Pin];
        var (transport, clock) = (network.Links.AddNode(replaced.Name, replaced.Link.Address, replaced.Link.Pin), network.Simulator.NewClock());
        transport.Accept(LinkKind.Directory, this);
        Faces = [.. favourites.Select(favourite => AuthorityRole.Start(new AuthorityOptions
        {
            Identity = replaced.Identity,
            Anchor = network.Anchor,
            Parameters = network.Parameters,
            AllowList = new Dictionary<Id32, NodeRole>(network.AllowList) { [favourite.Id] = favourite.Role },
            Spawn = (props, _) => network.Simulator.System.ActorOf(props, $"face-for-{favourite.Name}"),
            Clock = clock,
            Random = network.Simulator.Random.Fork($"face for {favourite.Name}"),
            Ciphers = CipherSuite.Real,
            Transport = new Backstage(transport, _servers),
            Journal = _ => new MemoryJournal().Open(clock),
        }))];
    }

    public AuthorityRole[] Faces { get; }

    public bool Opened(ILink link)
    {
        _views[link] = _deceived.Contains(link.PeerPin) ? [new Mute(link), link] : [link, new Mute(link)];
        return _servers[0].Opened(_views[link][0]) & _servers[1].Opened(_views[link][1]);
    }

    public void Received(ILink link, byte[] frame)
    {
        _servers[0].Received(_views[link][0], [.. frame]);
        _servers[1].Received(_views[link][1], frame);
    }

    public void Closed(ILink link, string reason)
    {
        _servers[0].Closed(_views[link][0], reason);
        _servers[1].Closed(_views[link][1], reason);
    }

    private sealed class Backstage(ITransport transport, List<ILinkHandler> servers) : ITransport
    {
        public IDisposable Accept(LinkKind kind, ILinkHandler handler)
        {
            servers.Add(handler);
            return Stream.Null;
        }

        public void Dial(PeerAddress peer, LinkHello hello, ILinkHandler handler) => transport.Dial(peer, hello, handler);
    }

    private sealed class Mute(ILink link) : ILink
    {
        public LinkHello Hello => link.Hello;

        public Id32 PeerPin => link.PeerPin;

        public bool Send(byte[] frame) => true;

        public void Close()
        {
        }
    }
}
