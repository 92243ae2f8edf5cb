using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A node or, with no role, a client. A mix is named for its place, so that a name means the same in every run.</summary>
internal sealed record AuditParty(string Name, NodeRole? Role, int Layer = 0)
{
    /// <summary>1 for the first client, -1 for the second, and 0 for anyone else.</summary>
    public int Side { get; } = Name == AuditStage.ClientName(0) ? 1 : Name == AuditStage.ClientName(1) ? -1 : 0;
}

/// <summary>All that the wire shows of a frame. Times in a view count from the start of its trial.</summary>
internal readonly record struct TracedFrame(TimeSpan Sent, TimeSpan Arrived, int Size);

/// <summary>One direction of one link.</summary>
internal sealed record LinkTrace(AuditParty From, AuditParty To, LinkKind Kind)
{
    public List<TracedFrame> Frames { get; } = [];

    public string Name => $"{From.Name} > {To.Name} {Kind}";
}

internal enum GlimpseKind
{
    /// <summary>A packet that the node passes on, to another node or to a client.</summary>
    Passing,
    OwnLoop,
    Cover,
    Envelope,
    Ticket,

    /// <summary>An envelope that a compute courier sends itself.</summary>
    OwnEnvelope,
    Relay,
    Relayed,
    Deliver,
    Delivered,
    OtherFrame,
    Missing,
    Found,
    Write,
}

/// <summary>Something that a node sees inside itself: a packet it unwrapped, a storage frame that is no decoy, or a use of a box.</summary>
internal sealed record Glimpse(AuditParty Node, GlimpseKind Kind, TimeSpan Time)
{
    /// <summary>When the packet or its reply will leave; for an own envelope, when its delays to the service are over.</summary>
    public TimeSpan Due { get; init; }

    /// <summary>Of the message, without the padding that the node can tell from it.</summary>
    public int Size { get; init; }

    /// <summary>How many bytes of a sealed body are zero.</summary>
    public int Zeros { get; init; }

    /// <summary>The other end of a storage frame's link.</summary>
    public AuditParty? Peer { get; init; }

    public Id32 Box { get; init; }
}

/// <summary>What an observer may see.</summary>
/// <param name="EveryLink">Whether it sees all links, or only those of its nodes.</param>
/// <param name="Holds">The nodes whose insides it sees.</param>
internal sealed record Vantage(bool EveryLink, Func<AuditParty, bool> Holds)
{
    public static Vantage Wire { get; } = WireAnd();

    public static Vantage WireAnd(params NodeRole[] roles) => new(true, party => party.Role is { } role && roles.Contains(role));
}

/// <summary>One trial as an observer is shown it, and nothing else reaches an observer.</summary>
internal sealed record AuditView(NetworkDirectory Directory, TimeSpan Window, IReadOnlyList<LinkTrace> Links, IReadOnlyList<Glimpse> Glimpses)
{
    public AuditView From(Vantage vantage) => this with
    {
        Links = [.. Links.Where(link => vantage.EveryLink || vantage.Holds(link.From) || vantage.Holds(link.To))],
        Glimpses = [.. Glimpses.Where(glimpse => vantage.Holds(glimpse.Node))],
    };

    /// <summary>Equal to the tick and the byte, in all but the values of sealed bytes.</summary>
    public bool IsSameAs(AuditView other) => Frames().SequenceEqual(other.Frames()) && Shapes().SequenceEqual(other.Shapes());

    private IEnumerable<(string, TracedFrame)> Frames() =>
        Links.OrderBy(link => link.Name, StringComparer.Ordinal).SelectMany(link => link.Frames, (link, frame) => (link.Name, frame));

    private IEnumerable<Glimpse> Shapes() => Glimpses.Select(glimpse => glimpse with { Zeros = 0 });
}
