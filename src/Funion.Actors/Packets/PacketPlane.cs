using Akka.Actor;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>A packet that this node has unwrapped, and that passed the replay check.</summary>
internal readonly record struct Arrival(byte[] Packet, Unwrapped Hop, TimeSpan Time, NetworkParameters Parameters)
{
    /// <summary>Counted from when it came in, so that neither the queue nor the unwrapping shows in its delay.</summary>
    public TimeSpan Due => Time + Parameters.Hold(Hop.Commands);

    public override string ToString() => nameof(Arrival);
}

/// <summary>
/// The way of a packet through any node that handles packets, in the order below: receive, unwrap, replay check, delay, send.
/// Safe to call from any thread.
/// </summary>
internal sealed class PacketPlane : IDisposable
{
    /// <summary>Packets waiting to be unwrapped: about 50 ms of work from one link, and 128 MB in all.</summary>
    private const int MostFromOneLink = 512;
    private const int MostWaiting = 4096;

    /// <summary>Waking a thread costs a good part of an unwrap, so one worker takes a backlog up to this, about 2 ms of work, alone.</summary>
    private const int MostForOneWorker = 16;
    private readonly FairQueue<(byte[] Packet, TimeSpan Time, NetworkParameters Parameters)> _waiting = new(MostFromOneLink, MostWaiting);
    private readonly NodeContext _context;
    private readonly Func<Arrival, bool> _take;
    private readonly IActorRef[] _workers;
    private readonly PeerLinks _links;
    private uint _turn;
    private volatile bool _disposed;

    /// <param name="context">The node.</param>
    /// <param name="take">The role's part. False if the role has no use for such a packet, which it must then not have kept.</param>
    public PacketPlane(NodeContext context, Func<Arrival, bool> take)
    {
        (_context, _take) = (context, take);
        Delays = new(context.Clock, context.Counters);
        _workers = [.. Enumerable.Range(0, Environment.ProcessorCount).Select(i => context.Spawn(Props.Create(() => new UnwrapWorker(this)), $"unwrap-{i}"))];
        _links = new(context, LinkKind.Mix, parameters => parameters.Sphinx(context.Ciphers).Geometry.PacketSize, (_, parameters) => NewReceiver(parameters));
    }

    public DelayLine Delays { get; }

    public void Start() => _links.Start();

    /// <summary>What takes over the packets of one link.</summary>
    public Action<byte[]> NewReceiver(NetworkParameters parameters)
    {
        FairQueue<(byte[], TimeSpan, NetworkParameters)>.Source link = new();
        int size = parameters.Sphinx(_context.Ciphers).Geometry.PacketSize;
        return packet =>
        {
            if (packet.Length != size)
            {
                Drop(packet, NodeCounter.PacketsInvalid);
            }
            else if (_waiting.TryAdd(link, (packet, _context.Clock.Elapsed, parameters)))
            {
                _workers[_waiting.Count <= MostForOneWorker ? 0 : Interlocked.Increment(ref _turn) % _workers.Length].Tell(UnwrapWorker.Next, ActorRefs.NoSender);
            }
            else
            {
                Drop(packet, NodeCounter.PacketsShed);
            }
        };
    }

    private void UnwrapNext()
    {
        (byte[] packet, TimeSpan time, NetworkParameters linkParameters) = _waiting.Take();
        if (_disposed)
        {
            return;
        }

        // The link fixes the format. Delays follow the directory, which may change while the link lasts.
        ISphinx sphinx = linkParameters.Sphinx(_context.Ciphers);
        NetworkParameters parameters = _context.Directory.Current?.Parameters is { } current && current.Sphinx(_context.Ciphers) == sphinx ? current : linkParameters;
        PacketVerdict verdict = _context.Keys.Unwrap(sphinx, packet, out Unwrapped hop);
        if (verdict != PacketVerdict.Accepted || !_take(new(packet, hop, time, parameters)))
        {
            Drop(packet, verdict == PacketVerdict.Replayed ? NodeCounter.PacketsReplayed : NodeCounter.PacketsInvalid);
        }
    }

    /// <summary>Sends a packet on when its delay is over. False if its next hop is none that this node may send to.</summary>
    public bool TryForward(Arrival arrival)
    {
        if (arrival.Hop.NextHop is not { } next || !_links.Outgoing.ContainsKey(next))
        {
            return false;
        }

        Delays.TryHold(arrival.Packet, arrival.Due, packet => Send(next, packet));
        return true;
    }

    /// <summary>Takes the packet over. If the link is down or full, the packet is lost, and its sender tries again.</summary>
    public void Send(Id32 next, byte[] packet) =>
        _context.Counters.Add(_links.Outgoing.GetValueOrDefault(next)?.Send(packet) == true ? NodeCounter.PacketsPassed : NodeCounter.PacketsShed);

    /// <summary>Waits for the packets that it holds now. Others keep coming for as long as the directory lists the node.</summary>
    public Task DrainAsync()
    {
        TimeSpan latest = Delays.Latest;
        return _context.Clock.DrainAsync(() => _context.Clock.Elapsed > latest);
    }

    public void Dispose()
    {
        _disposed = true;
        _links.Dispose();
    }

    private void Drop(byte[] packet, NodeCounter why)
    {
        _context.Counters.Add(why);
        FramePool.Return(packet);
    }

    /// <summary>Its mailbox holds one signal for each waiting packet, and so is bounded with the queue.</summary>
    private sealed class UnwrapWorker(PacketPlane plane) : UntypedActor
    {
        public static object Next { get; } = new();

        protected override void OnReceive(object message) => plane.UnwrapNext();
    }
}
