namespace Funion.Crypto;

/// <summary>What a sender tells one hop. The builder adds the next hop itself.</summary>
internal readonly record struct HopCommands(uint? DelayMilliseconds = null, Id32? Recipient = null, UInt128? SurbId = null)
{
    public override string ToString() => nameof(HopCommands);
}

internal readonly record struct PathHop(Id32 NodeId, byte[] PublicKey, HopCommands Commands);

/// <summary>What one hop learns. With neither a next hop nor a SURB id, the packet ends here and its tag was checked.</summary>
internal readonly record struct Unwrapped(Id32 ReplayTag, Id32? NextHop, HopCommands Commands, bool HasSurb);

internal enum UnwrapResult
{
    Unwrapped,

    /// <summary>The header is not for this key. The packet is untouched, so another key may be tried.</summary>
    WrongKey,

    /// <summary>A wrong size or version, bad commands or an altered body.</summary>
    Malformed,
}

/// <summary>One Sphinx packet format at one geometry. It works in place, and is safe to share between threads.</summary>
internal interface ISphinx
{
    SphinxGeometry Geometry { get; }

    KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed);

    /// <summary>Fills all of <paramref name="packet"/>. The SURB may be empty; the user data is padded with zeros.</summary>
    void BuildPacket(ReadOnlySpan<PathHop> path, ReadOnlySpan<byte> surb, ReadOnlySpan<byte> userData, IRandom random, Span<byte> packet);

    /// <summary>Fills <paramref name="surb"/> and returns the keys that open its reply.</summary>
    Secret BuildSurb(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> surb);

    /// <summary>Fills all of <paramref name="packet"/> and returns the node to send it to.</summary>
    Id32 BuildReply(ReadOnlySpan<byte> surb, ReadOnlySpan<byte> payload, Span<byte> packet);

    /// <summary>Leaves the packet for the next hop or, at the last one, the body after the header.</summary>
    UnwrapResult Unwrap(Secret privateKey, Span<byte> packet, out Unwrapped hop);

    /// <summary>Decrypts a reply's body; its payload follows the tag.</summary>
    bool TryOpenReply(Secret surbKeys, Span<byte> body);
}
