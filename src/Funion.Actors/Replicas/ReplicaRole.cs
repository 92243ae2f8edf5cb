using System.Collections.Concurrent;
using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>What the relays of one replica process share.</summary>
internal sealed record ReplicaParts(NodeContext Context, StorageLinks Links, Asker Asker, Holder Holder, OwedLanes Owed)
{
    /// <summary>Holders whose last lane went unanswered. Their lanes are kept at once, until they answer again.</summary>
    public ConcurrentDictionary<Id32, bool> Silent { get; } = new();
}

/// <summary>A replica is the intermediate of any lane, and the holder of the boxes that rendezvous hashing gives it.</summary>
internal sealed class ReplicaRole : IRole
{
    private readonly ReplicaParts _parts;
    private readonly IActorRef _relays;
    private readonly IActorRef _upkeep;

    private ReplicaRole(NodeContext context, IBoxStore store)
    {
        StorageLinks links = new(context, Received);
        Asker asker = new(context, "replica");
        ReplicaParts parts = _parts = new(context, links, asker, new(context, new(context, store, asker)), new(context, store, links, asker));
        _relays = context.Entities.StartRegion("relays", id => Props.Create(() => new Relay(parts, id)));
        _upkeep = context.Entities.StartSingleton("upkeep", Props.Create(() => new Upkeep(context, store, links, asker)));
        links.Start();
    }

    /// <summary>The store stays the caller's to dispose.</summary>
    public static IRole Start(NodeContext context, IBoxStore store) => new ReplicaRole(context, store);

    /// <summary>All that it has promised is durable, so only the lanes in passing are left to wait for.</summary>
    public Task DrainAsync() => _parts.Context.Clock.DelayAsync(_parts.Context.Directory.Parameters()?.ServiceWindow ?? TimeSpan.Zero);

    public void Dispose()
    {
        _parts.Links.Dispose();
        _parts.Asker.Dispose();
    }

    private void Received(NodeInfo peer, StorageFrame frame)
    {
        LinkFrame letter = new() { Peer = peer.Id.Wrap(), Frame = frame };
        switch (peer.Role, frame.KindCase)
        {
            case (_, _) when frame.Exchange.Length > Id32.Size:
                break;
            case (NodeRole.StorageCourier, StorageFrame.KindOneofCase.Relay):
                _relays.Tell(new ToEntity(_parts.Context.Keys.KeyedHash(frame.Relay.Sealed.Span).ToHex(), letter), ActorRefs.NoSender);
                break;
            case (NodeRole.Replica, StorageFrame.KindOneofCase.Delivered) when frame.Exchange.AsId() is { } relay:
                _relays.Tell(new ToEntity(relay.ToHex(), letter), ActorRefs.NoSender);
                break;
            case (NodeRole.Replica, StorageFrame.KindOneofCase.HandedOver):
                _parts.Owed.HandedOver(letter);
                break;
            case (NodeRole.Replica, StorageFrame.KindOneofCase.Copied):
                _upkeep.Tell(letter, ActorRefs.NoSender);
                break;
            case (NodeRole.Replica, _) when _parts.Context.Directory.Parameters() is { } parameters:
                _parts.Context.Clock.Post(() => _parts.Asker.Watch(ServeAsync(peer.Id, frame, parameters)));
                break;
        }
    }

    private async Task ServeAsync(Id32 peer, StorageFrame request, NetworkParameters parameters)
    {
        Holder holder = _parts.Holder;
        StorageFrame? answer = request switch
        {
            { Deliver: { } lane } => await holder.AnswerAsync(lane, parameters).ConfigureAwait(false) is { } reply ? new() { Delivered = reply } : null,
            { HandOver: { } lane } => new() { HandedOver = await holder.TakeOverAsync(lane, parameters).ConfigureAwait(false) },
            { Copy: { } copy } => new() { Copied = await holder.TakeCopyAsync(copy, parameters).ConfigureAwait(false) },
            _ => null,
        };
        if (answer is not null)
        {
            answer.Exchange = request.Exchange;
            _parts.Links.Send(peer, answer, background: answer.Delivered is null);
        }
    }
}
