using Funion.Crypto;

namespace Funion.Protocol;

internal enum LinkKind : byte
{
    /// <summary>Sphinx packets from one node to the next.</summary>
    Mix = 1,

    /// <summary>Sphinx packets from a client to its gateway, and replies back.</summary>
    Client = 2,

    /// <summary>Constant-rate frames between a storage courier and a replica, or two replicas.</summary>
    Storage = 3,

    /// <summary>Descriptors, votes, documents and tokenizers.</summary>
    Directory = 4,
}

/// <summary>What the dialling side says first.</summary>
/// <param name="Kind">What the link carries.</param>
/// <param name="FrameSize">The one size of all its frames, in both directions.</param>
/// <param name="Token">Random, and new for each connection. A gateway delivers a client's replies to it.</param>
internal readonly record struct LinkHello(LinkKind Kind, int FrameSize, Id32 Token);

/// <summary>Where a peer listens (<c>host:port</c>), and the SHA-256 of the public key that it must show.</summary>
internal sealed record PeerAddress(string Address, Id32 Pin);

/// <summary>An open, encrypted connection. Safe to call from any thread.</summary>
internal interface ILink
{
    LinkHello Hello { get; }

    /// <summary>The SHA-256 of the public key that the other side proved it holds.</summary>
    Id32 PeerPin { get; }

    /// <summary>
    /// Queues a frame of exactly the link's size and takes it over: it may go back to <see cref="FramePool"/>. Never blocks.
    /// False if the link is closed or its bounded queue is full; the frame is then dropped.
    /// </summary>
    bool Send(byte[] frame);

    /// <summary>Ends the link after the frames already queued, or after a bounded wait for them.</summary>
    void Close();
}

/// <summary>Hears of links. Calls for one link come one at a time, on any thread, never inside a call to the transport.</summary>
internal interface ILinkHandler
{
    /// <summary>False refuses the link, and nothing more is heard of it.</summary>
    bool Opened(ILink link);

    /// <summary>Hands the frame over. The link reads no more until this returns.</summary>
    void Received(ILink link, byte[] frame);

    /// <summary>Called once for an opened link, and with null for a dial that failed.</summary>
    void Closed(ILink? link, string reason);
}

/// <summary>One party's way to others. A node's shows its link key; a client's shows a new key on each connection.</summary>
internal interface ITransport
{
    /// <summary>Gives incoming links of one kind to a handler, until the result is disposed. Other kinds are refused.</summary>
    IDisposable Accept(LinkKind kind, ILinkHandler handler);

    /// <summary>Returns at once. The handler hears of the outcome within a bounded time.</summary>
    void Dial(PeerAddress peer, LinkHello hello, ILinkHandler handler);
}
