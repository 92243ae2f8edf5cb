using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>
/// Sends one echo in every Poisson slot, work or no work. A slot draws its destination first; work takes the slot only if it
/// fits that destination, and cover takes it otherwise. So the wire shows nothing of what the sender wants.
/// </summary>
internal sealed class EchoSender : IDisposable
{
    /// <summary>How long an overdue echo's keys are kept, in case its reply is only late.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(10);
    private readonly Dictionary<UInt128, Flight> _flights = [];
    private readonly List<Waiter> _work = [];
    private readonly LoopMonitor _loops = new();
    private readonly GatewayLink _gateway;
    private readonly PoissonSlots _slots;
    private TrafficCounts _traffic;
    private long _turn;
    private bool _rehearsed;
    private bool _disposed;

    /// <param name="context">The sender's surroundings.</param>
    /// <param name="rate">Picks its send rate from the published ones.</param>
    public EchoSender(ClientContext context, Func<NetworkParameters, double> rate)
    {
        Context = context;
        _gateway = new(context, Receive);
        _slots = new(context.Clock, context.Random, () => context.Directory.Current is { } current ? rate(current.Parameters) : 0, Prepare);
        _gateway.Start();
        _slots.Start();
    }

    /// <summary>Raised under <see cref="Gate"/> for each echo, with whether it came back.</summary>
    public event Action<bool>? Settled;

    /// <summary>Guards the sender and all its work.</summary>
    public Lock Gate { get; } = new();

    public ClientContext Context { get; }

    public string? Gateway => _gateway.Name;

    public (TrafficCounts Traffic, string? Warning) Health
    {
        get
        {
            lock (Gate)
            {
                return (_traffic, _loops.Warning);
            }
        }
    }

    public void Add(IWork work)
    {
        lock (Gate)
        {
            _work.Add(new(work) { Turn = _turn++ });
        }
    }

    public void Remove(IWork work)
    {
        lock (Gate)
        {
            _work.RemoveAll(waiter => waiter.Work == work);
        }
    }

    public void Dispose()
    {
        _slots.Dispose();
        _gateway.Dispose();
        lock (Gate)
        {
            _disposed = true;
            foreach (Flight flight in _flights.Values)
            {
                flight.Dispose();
            }

            _flights.Clear();
        }
    }

    private Action? Prepare(TimeSpan slot)
    {
        IRandom random = Context.Random;
        if (Context.Directory.Current is not { IsUsable: true } directory)
        {
            return null;
        }

        NetworkParameters parameters = directory.Parameters;
        ISphinx sphinx = parameters.Sphinx(Context.Ciphers);
        if (!_rehearsed)
        {
            _rehearsed = true;
            Rehearsal.Run(Context, directory);
            return null;
        }

        if (_gateway.Use(directory, sphinx.Geometry.PacketSize) is not var (link, gateway))
        {
            return null;
        }

        bool toStorage = random.NextDouble() < parameters.StorageShare || directory.ComputeCouriers.Count == 0;
        NodeInfo destination = random.Pick(toStorage ? directory.StorageCouriers : directory.ComputeCouriers);
        UInt128 surbId = random.NextUInt128();
        Route there = Route.ToService(directory, gateway, destination, random);
        Route back = Route.ToClient(directory, gateway, link.Hello.Token, surbId, random);
        byte[] surb = new byte[sphinx.Geometry.SurbSize];
        Flight flight = new(sphinx, sphinx.BuildSurb(back.Hops, random, surb));
        lock (Gate)
        {
            if (_disposed)
            {
                flight.Dispose();
                return null;
            }

            flight.Echo = Fill(destination, directory, slot);
            _flights.Add(surbId, flight);
            TimeSpan overdue = slot + there.Delay + parameters.ServiceWindow + back.Delay + parameters.EchoMargin;
            flight.Timer = Context.Clock.At(overdue, () => Context.Clock.Post(() => Overdue(surbId)));
            _traffic = flight.Echo is null ? _traffic with { CoverEchoes = _traffic.CoverEchoes + 1 } : _traffic with { RealEchoes = _traffic.RealEchoes + 1 };
            _traffic = _traffic with { BytesSent = _traffic.BytesSent + sphinx.Geometry.PacketSize };
        }

        byte[] packet = FramePool.Rent(sphinx.Geometry.PacketSize);
        sphinx.BuildPacket(there.Hops, surb, Padding.Frame(flight.Echo?.Request ?? new()), random, packet);
        return () => link.Send(packet);
    }

    /// <summary>The most pressing work that fits, and among equals the one that has waited longest for a turn.</summary>
    private Echo? Fill(NodeInfo destination, NetworkDirectory directory, TimeSpan slot)
    {
        (Urgency Urgency, long Turn, Waiter Waiter)? best = null;
        foreach (Waiter waiter in _work)
        {
            if (waiter.Work.Wants(destination, slot) is { } urgency && (best is not { } other || (urgency, waiter.Turn).CompareTo((other.Urgency, other.Turn)) < 0))
            {
                best = (urgency, waiter.Turn, waiter);
            }
        }

        best?.Waiter.Turn = _turn++;
        return best?.Waiter.Work.Take(destination, directory, slot);
    }

    private void Receive(UInt128 surbId, byte[] frame)
    {
        lock (Gate)
        {
            _traffic = _traffic with { BytesReceived = _traffic.BytesReceived + frame.Length };
            if (_flights.Remove(surbId, out Flight? flight))
            {
                SphinxGeometry geometry = flight.Sphinx.Geometry;
                bool genuine = frame.Length == geometry.PacketSize && flight.Sphinx.TryOpenReply(flight.SurbKeys, frame.AsSpan(geometry.HeaderSize));
                if (genuine && flight.Echo is { } echo
                    && Padding.Read(ServiceReply.Parser, frame.AsSpan(geometry.HeaderSize + SphinxGeometry.TagSize)) is { } reply)
                {
                    echo.Replied(reply);
                }

                Settle(flight, genuine);
            }
        }

        FramePool.Return(frame);
    }

    private void Overdue(UInt128 surbId)
    {
        lock (Gate)
        {
            if (!_flights.TryGetValue(surbId, out Flight? flight))
            {
                return;
            }

            if (flight.HasEnded)
            {
                _flights.Remove(surbId);
                Settle(flight, returned: false);
                return;
            }

            flight.Timer = Context.Clock.After(Grace, () => Context.Clock.Post(() => Overdue(surbId)));
            flight.End();
        }
    }

    private void Settle(Flight flight, bool returned)
    {
        flight.End();
        flight.Dispose();
        _loops.Record(returned);
        _traffic = _traffic with { LostEchoes = _traffic.LostEchoes + (returned ? 0 : 1) };
        Settled?.Invoke(returned);
    }

    private sealed class Waiter(IWork work)
    {
        public IWork Work { get; } = work;

        public long Turn { get; set; }
    }

    /// <summary>An echo that has been built and has not come back.</summary>
    private sealed class Flight(ISphinx sphinx, Secret surbKeys) : IDisposable
    {
        public ISphinx Sphinx { get; } = sphinx;

        public Secret SurbKeys { get; } = surbKeys;

        /// <summary>Null for cover.</summary>
        public Echo? Echo { get; set; }

        public IDisposable? Timer { get; set; }

        public bool HasEnded { get; private set; }

        public void End()
        {
            if (!HasEnded)
            {
                HasEnded = true;
                Echo?.Ended();
            }
        }

        public void Dispose()
        {
            Timer?.Dispose();
            SurbKeys.Dispose();
            Echo?.Keys?.Dispose();
        }
    }
}
