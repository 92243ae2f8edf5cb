using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// Where a courier meets the mixnet. It hands each request to its entity on arrival, and answers every one, cover included,
/// exactly once: after the service window and the delay that the sender drew, with whatever the entity has said by then.
/// </summary>
internal sealed class ServiceDesk : IDisposable
{
    /// <summary>A reply is built this long before it leaves, so that what it holds cannot show in when it leaves.</summary>
    private static readonly TimeSpan Lead = TimeSpan.FromMilliseconds(10);
    private readonly NodeContext _context;
    private readonly IActorRef _region;
    private readonly Func<ServiceRequest, NetworkParameters, Id32?> _entityOf;
    private readonly PacketPlane _plane;
    private readonly Asker _asker;

    /// <param name="context">The courier.</param>
    /// <param name="region">Its entities.</param>
    /// <param name="entityOf">Names the entity for a request; null for cover and for whatever this courier does not serve.</param>
    public ServiceDesk(NodeContext context, IActorRef region, Func<ServiceRequest, NetworkParameters, Id32?> entityOf)
    {
        (_context, _region, _entityOf) = (context, region, entityOf);
        _asker = new(context, "desk");
        _plane = new(context, Take);
        _plane.Start();
    }

    public Task DrainAsync() => _plane.DrainAsync();

    public void Dispose()
    {
        _plane.Dispose();
        _asker.Dispose();
    }

    private bool Take(Arrival arrival)
    {
        if (arrival.Hop is not { NextHop: null, HasSurb: true, Commands.SurbId: null } || arrival.Hop.Commands.Recipient != _context.Id)
        {
            return false;
        }

        ISphinx sphinx = arrival.Parameters.Sphinx(_context.Ciphers);
        Visit visit = new(sphinx, arrival.Packet[sphinx.Geometry.Surb], arrival.Due + arrival.Parameters.ServiceWindow);
        ServiceRequest? request = Padding.Read(ServiceRequest.Parser, arrival.Packet.AsSpan(sphinx.Geometry.UserData));
        lock (visit)
        {
            if (_plane.Delays.TryHold(arrival.Packet, visit.Due - Lead, packet => _context.Clock.Post(() => Reply(visit, packet)))
                && request is not null && _entityOf(request, arrival.Parameters) is { } entity)
            {
                visit.Question = _asker.Ask(_region, entity.ToHex(), new() { Service = request }, answer => visit.Known = answer.Service);
            }
        }

        return true;
    }

    private void Reply(Visit visit, byte[] packet)
    {
        lock (visit)
        {
            if (visit.Question is { } id)
            {
                _asker.Forget(id);
            }
        }

        byte[] payload = FramePool.Rent(visit.Sphinx.Geometry.ForwardPayload);

        // While the network changes its packet size, an entity may answer in a larger size than it was asked in.
        Padding.Write(visit.Known is { } known && Padding.Overhead + known.CalculateSize() <= payload.Length ? known : new(), payload);
        Id32 firstHop = visit.Sphinx.BuildReply(visit.Surb, payload, packet);
        FramePool.Return(payload);
        _context.Clock.At(visit.Due, () => _plane.Send(firstHop, packet));
    }

    private sealed class Visit(ISphinx sphinx, byte[] surb, TimeSpan due)
    {
        public ISphinx Sphinx { get; } = sphinx;

        public byte[] Surb { get; } = surb;

        public TimeSpan Due { get; } = due;

        public ulong? Question { get; set; }

        public ServiceReply? Known { get; set; }
    }
}
