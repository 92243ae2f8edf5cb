using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>A storage courier passes each envelope's two lanes to their intermediates. It can open nothing that it carries.</summary>
internal sealed class StorageCourierRole : IRole
{
    private readonly NodeContext _context;
    private readonly StorageLinks _links;
    private readonly IActorRef _sessions;
    private readonly ServiceDesk _desk;

    private StorageCourierRole(NodeContext context)
    {
        _context = context;
        StorageLinks links = _links = new(context, Received);
        _sessions = context.Entities.StartRegion("sessions", id => Props.Create(() => new CourierSession(context, links, id)));
        _links.Start();
        _desk = new(context, _sessions, SessionOf);
    }

    public static IRole Start(NodeContext context) => new StorageCourierRole(context);

    public Task DrainAsync() => _desk.DrainAsync();

    public void Dispose()
    {
        _desk.Dispose();
        _links.Dispose();
    }

    private Id32? SessionOf(ServiceRequest request, NetworkParameters parameters) =>
        request.Envelope is { } envelope && new EnvelopeFormat(parameters, _context.Ciphers.Kem).Fits(envelope)
            ? _context.Keys.KeyedHash([.. envelope.Lanes[0].Sealed.Span, .. envelope.Lanes[1].Sealed.Span])
            : null;

    private void Received(NodeInfo replica, StorageFrame frame)
    {
        if (frame.Relayed is not null && frame.Exchange.AsId() is { } session)
        {
            _sessions.Tell(new ToEntity(session.ToHex(), new LinkFrame { Peer = replica.Id.Wrap(), Frame = frame }), ActorRefs.NoSender);
        }
    }
}
