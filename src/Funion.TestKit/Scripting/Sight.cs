namespace Funion.TestKit;

/// <summary>What a node has seen. Later releases may add kinds.</summary>
public enum SightKind
{
    /// <summary>A frame came from <see cref="Sight.Peer"/>.</summary>
    Received,

    /// <summary>A frame left for <see cref="Sight.Peer"/>.</summary>
    Sent,

    /// <summary>It took its layer off a packet. The bytes are what remains: the next hop's packet or, at a courier, the request.</summary>
    Unwrapped,

    /// <summary>It dropped a packet that it had passed before.</summary>
    Replayed,

    /// <summary>It dropped a packet that was altered, or not for its keys.</summary>
    Invalid,

    /// <summary>It opened a ticket or a lane that was sealed to it. The bytes are the plaintext.</summary>
    Opened,

    /// <summary>A replica looked a box up. The bytes are the 32 of the Box-ID.</summary>
    BoxRead,

    /// <summary>A replica went to store a box whose signature is good. The bytes are the Box-ID, then the ciphertext.</summary>
    BoxWritten,

    /// <summary>A compute courier's worker began a job, and the bucket's clock started. The bytes are the prompt in UTF-8.</summary>
    Prompt,
}

/// <summary>One thing that a node sees. It may be kept, but its bytes are there only during the watcher's call.</summary>
public sealed class Sight
{
    private ReadOnlyMemory<byte>? _bytes;

    internal Sight(TimeSpan time, string node, SightKind kind, ReadOnlyMemory<byte> bytes) =>
        (Time, Node, Kind, Size, _bytes) = (time, node, kind, bytes.Length, bytes);

    /// <summary>On the network's clock.</summary>
    public TimeSpan Time { get; }

    /// <summary>The name of the node that saw it.</summary>
    public string Node { get; }

    /// <summary>Says what the bytes are.</summary>
    public SightKind Kind { get; }

    /// <summary>A frame's other end, or an unwrapped packet's next hop; otherwise null.</summary>
    public string? Peer { get; internal init; }

    /// <summary>How long the sender of an unwrapped packet asked for it to be held; otherwise null.</summary>
    public TimeSpan? Delay { get; internal init; }

    /// <summary>The count of <see cref="Bytes"/>.</summary>
    public int Size { get; }

    /// <summary>Copy what you keep.</summary>
    /// <exception cref="InvalidOperationException">The watcher's call has ended.</exception>
    public ReadOnlySpan<byte> Bytes => (_bytes ?? throw new InvalidOperationException("A sight's bytes are there only during the watcher's call. Copy them there.")).Span;

    /// <summary>Everything but the bytes.</summary>
    public override string ToString() => $"{Time}: {Node} {Kind} {Size} bytes {Peer}".TrimEnd();

    internal void ShowTo(Action<Sight> watchers)
    {
        watchers(this);
        _bytes = null;
    }
}
