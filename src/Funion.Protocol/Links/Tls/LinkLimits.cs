namespace Funion.Protocol;

/// <summary>All that a peer can make a <see cref="TlsTransport"/> hold or wait for.</summary>
internal sealed record LinkLimits
{
    public const int MaxFrameSize = 4 << 20;

    /// <summary>From the start of a connection to the end of its hello.</summary>
    public TimeSpan Handshake { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>For the peer to take one frame.</summary>
    public TimeSpan Stall { get; init; } = TimeSpan.FromSeconds(20);

    /// <summary>For the queue of a closed link to leave.</summary>
    public TimeSpan Linger { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>Unfinished handshakes, in each direction.</summary>
    public int Handshakes { get; init; } = 512;

    /// <summary>Incoming links of one kind, so that a crowd of clients cannot keep mixes out.</summary>
    public int LinksPerKind { get; init; } = 16_384;

    /// <summary>Incoming links of one kind from one IPv4 address or IPv6 /64.</summary>
    public int LinksPerAddress { get; init; } = 1024;

    /// <summary>Waiting to be sent on one link.</summary>
    public int QueueBytes { get; init; } = 16 << 20;

    /// <summary>The same for a client's link, of which a gateway has thousands.</summary>
    public int ClientQueueBytes { get; init; } = 4 << 20;

    public int QueueFrames(LinkHello hello) =>
        Math.Clamp((hello.Kind == LinkKind.Client ? ClientQueueBytes : QueueBytes) / hello.FrameSize, 1, 4096);
}
