using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A packet's arrival at a courier, with the chances that each of the first two clients sent it.</summary>
internal sealed record ServiceVisit(AuditParty Courier, TimeSpan Time, double First, double Second);

/// <summary>
/// Follows packets through the mixes by their chances. Exponential delays have no memory, so a packet that leaves an honest node
/// is any of those inside it with equal chance. Through a node that the observer holds, it follows each packet exactly.
/// </summary>
internal sealed class PacketTracer
{
    // What a packet may be: a request of the first client, the second or anyone else; a loop; a reply; a reply that is being followed.
    private const int First = 0, Second = 1, Other = 2, Loop = 3, Reply = 4, Followed = 5, Kinds = 6;

    /// <summary>In mean delays. Chance that is left in a pool this long is an error of the estimate, and fades.</summary>
    private const double Fade = 8;

    /// <summary>The weight of a packet that entered before the window, so that an empty pool still gives chances.</summary>
    private const double Unexplained = 1e-9;
    private readonly Dictionary<AuditParty, Pool> _pools = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<(string Node, TimeSpan Time), Glimpse> _unwrapped = [];
    private readonly Dictionary<(string Node, TimeSpan Due), double[]> _known = [];
    private readonly Queue<(AuditParty Courier, TimeSpan Ready, double[] Packet)> _inWindow = new();
    private readonly HashSet<string> _held = [];
    private readonly NetworkDirectory _directory;
    private readonly Func<AuditParty, TimeSpan, double> _follows;

    /// <param name="view">The trial.</param>
    /// <param name="follows">For an arrival at a courier, the chance that its reply is one to follow.</param>
    public PacketTracer(AuditView view, Func<AuditParty, TimeSpan, double> follows)
    {
        (_directory, _follows) = (view.Directory, follows);
        foreach (Glimpse glimpse in view.Glimpses.Where(glimpse => glimpse.Kind <= GlimpseKind.Ticket))
        {
            _unwrapped[(glimpse.Node.Name, glimpse.Time)] = glimpse;
            _held.Add(glimpse.Node.Name);
        }

        foreach ((LinkTrace link, TracedFrame frame) in view.Links.Where(link => link.Kind is LinkKind.Mix or LinkKind.Client)
            .SelectMany(link => link.Frames, (link, frame) => (link, frame)).OrderBy(sent => sent.frame.Sent.Ticks))
        {
            Arrive(link, frame.Arrived, Leave(link, frame.Sent));
        }
    }

    public List<ServiceVisit> Visits { get; } = [];

    /// <summary>Each reply that reached a client, with the chance that it was one of those followed.</summary>
    public List<(AuditParty Client, TimeSpan Time, double Chance)> Deliveries { get; } = [];

    private static bool IsCourier(AuditParty party) => party.Role is NodeRole.StorageCourier or NodeRole.ComputeCourier;

    private static double[] Surely(int kind)
    {
        double[] packet = new double[Kinds];
        packet[kind] = 1;
        return packet;
    }

    private double[] Leave(LinkTrace link, TimeSpan time)
    {
        if (link is { Kind: LinkKind.Client, To.Role: NodeRole.Gateway })
        {
            return Surely(link.From.Side switch { 1 => First, -1 => Second, _ => Other });
        }

        // Where a packet goes rules out some of what it might be.
        (int from, int to) = link.Kind == LinkKind.Client || IsCourier(link.From) ? (Reply, Followed)
            : IsCourier(link.To) ? (First, Other)
            : link.From.Role == NodeRole.Gateway ? (First, Loop)
            : link.To.Role == NodeRole.Gateway ? (Loop, Followed)
            : (First, Followed);
        int unseen = from == Reply ? Reply : Math.Min(to, Loop);
        if (_held.Contains(link.From.Name))
        {
            return _known.Remove((link.From.Name, time), out double[]? packet) ? Restrict(packet, from, to, unseen, Unexplained) : Surely(unseen);
        }

        while (_inWindow.TryPeek(out (AuditParty Courier, TimeSpan Ready, double[] Packet) next) && next.Ready <= time)
        {
            PoolOf(next.Courier, time).Add(_inWindow.Dequeue().Packet);
        }

        NetworkParameters parameters = _directory.Parameters;
        double loopRate = link.From.Role == NodeRole.Gateway
            ? parameters.GatewayLoopRate(_directory.Layers.Max(layer => layer.Count), _directory.Gateways.Count)
            : parameters.MixLoopRate;
        double[] pool = PoolOf(link.From, time).Chances;
        double ownLoop = Unexplained + (unseen == Loop ? loopRate * parameters.MeanDelay.TotalSeconds : 0);
        double[] leaving = Restrict(pool, from, to, unseen, ownLoop);
        double stays = Math.Max(0, 1 - (1 / (Sum(pool, from, to) + ownLoop)));
        for (int kind = from; kind <= to; kind++)
        {
            pool[kind] *= stays;
        }

        return leaving;
    }

    private void Arrive(LinkTrace link, TimeSpan time, double[] packet)
    {
        if (link is { Kind: LinkKind.Client, From.Role: NodeRole.Gateway })
        {
            Deliveries.Add((link.To, time, packet[Followed]));
            return;
        }

        if (IsCourier(link.To))
        {
            Visits.Add(new(link.To, time, packet[First], packet[Second]));
            double chance = _follows(link.To, time);
            packet = [0, 0, 0, 0, 1 - chance, chance];
        }

        if (_held.Contains(link.To.Name))
        {
            if (_unwrapped.GetValueOrDefault((link.To.Name, time)) is { Kind: not GlimpseKind.OwnLoop } glimpse)
            {
                _known[(link.To.Name, glimpse.Due)] = packet;
            }
        }
        else if (IsCourier(link.To))
        {
            _inWindow.Enqueue((link.To, time + _directory.Parameters.ServiceWindow, packet));
        }
        else
        {
            // A loop ends at one of the four nodes that it reaches.
            packet[Loop] *= 0.75;
            PoolOf(link.To, time).Add(packet);
        }
    }

    private static double Sum(double[] chances, int from, int to)
    {
        double sum = 0;
        for (int kind = from; kind <= to; kind++)
        {
            sum += chances[kind];
        }

        return sum;
    }

    /// <summary>The chances of some kinds, beside a packet that nobody saw come in, scaled to a sum of one.</summary>
    private static double[] Restrict(double[] chances, int from, int to, int unseen, double unseenChance)
    {
        (double[] packet, double sum) = (new double[Kinds], Sum(chances, from, to) + unseenChance);
        for (int kind = from; kind <= to; kind++)
        {
            packet[kind] = (chances[kind] + (kind == unseen ? unseenChance : 0)) / sum;
        }

        return packet;
    }

    private Pool PoolOf(AuditParty node, TimeSpan time)
    {
        Pool pool = _pools.GetValueOrDefault(node) ?? (_pools[node] = new());
        pool.Age(time, _directory.Parameters.MeanDelay * Fade);
        return pool;
    }

    private sealed class Pool
    {
        private TimeSpan _time;

        public double[] Chances { get; } = new double[Kinds];

        public void Add(double[] packet)
        {
            for (int kind = 0; kind < Kinds; kind++)
            {
                Chances[kind] += packet[kind];
            }
        }

        public void Age(TimeSpan time, TimeSpan fade)
        {
            (double left, _time) = (Math.Exp((_time - time) / fade), time);
            for (int kind = 0; kind < Kinds; kind++)
            {
                Chances[kind] *= left;
            }
        }
    }
}
