using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>A mix's or a gateway's own cover: packets that go once round the network and back to it. It counts those that do not.</summary>
internal sealed class LoopSender : IDisposable
{
    /// <summary>For links to open after a start, and for a loop that is only late.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(5);
    private readonly NodeContext _context;
    private readonly PacketPlane _plane;
    private readonly PoissonSlots _slots;
    private readonly HashSet<Id32> _away = [];
    private readonly LoopMonitor _monitor = new();
    private TimeSpan? _firstSlot;

    public LoopSender(NodeContext context, PacketPlane plane, Func<NetworkDirectory, double> rate)
    {
        (_context, _plane) = (context, plane);
        _slots = new(context.Clock, context.Random, () => context.Directory.Current is { IsRoutable: true } current ? rate(current) : 0, Prepare);
    }

    public void Start() => _slots.Start();

    /// <summary>False unless the packet is one of this node's loops.</summary>
    public bool TryWelcome(Arrival arrival)
    {
        lock (_away)
        {
            if (arrival.Hop is not { NextHop: null, Commands: { SurbId: null, Recipient: { } id } } || !_away.Remove(id))
            {
                return false;
            }
        }

        FramePool.Return(arrival.Packet);
        return true;
    }

    public void Dispose() => _slots.Dispose();

    private Action? Prepare(TimeSpan slot)
    {
        if (_context.Directory.Current is not { IsRoutable: true } directory || directory.Find(_context.Id) is not { } self)
        {
            return null;
        }

        Id32 id = _context.Random.NextId();
        Route route = Route.Loop(directory, self, id, _context.Random);
        ISphinx sphinx = directory.Parameters.Sphinx(_context.Ciphers);
        byte[] packet = FramePool.Rent(sphinx.Geometry.PacketSize);
        sphinx.BuildPacket(route.Hops, [], [], _context.Random, packet);
        lock (_away)
        {
            _away.Add(id);
        }

        _firstSlot ??= slot;
        bool counts = slot - _firstSlot >= Grace;
        _context.Clock.At(slot + route.Delay + directory.Parameters.EchoMargin + Grace, () => Judge(id, counts));
        return () => _plane.Send(route.Hops[0].NodeId, packet);
    }

    private void Judge(Id32 id, bool counts)
    {
        lock (_away)
        {
            bool lost = _away.Remove(id);
            if (counts)
            {
                _monitor.Record(!lost);
                _context.Counters.LoopWarning = _monitor.Warning;
                _context.Counters.Add(NodeCounter.LoopsSent);
                if (lost)
                {
                    _context.Counters.Add(NodeCounter.LoopsLost);
                }
            }
        }
    }
}
