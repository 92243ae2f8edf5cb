namespace Funion.Actors;

internal enum NodeCounter
{
    PacketsPassed,
    PacketsReplayed,
    PacketsInvalid,
    PacketsShed,
    LoopsSent,
    LoopsLost,
    LinksRefused,
    Envelopes,
    BoxesStored,
    BoxesRefused,
    LanesKept,
    JobsAccepted,
    JobsDeclined,
    JobsOverflowed,
}

/// <summary>Exact running totals. They can time a packet, so whatever shows them outside the process coarsens them first.</summary>
internal sealed class NodeCounters
{
    private readonly long[] _totals = new long[Enum.GetValues<NodeCounter>().Length];

    /// <summary>Set while too many of the node's own loops fail to return.</summary>
    public string? LoopWarning { get; set; }

    public long this[NodeCounter counter] => Interlocked.Read(ref _totals[(int)counter]);

    public void Add(NodeCounter counter) => Interlocked.Increment(ref _totals[(int)counter]);
}
