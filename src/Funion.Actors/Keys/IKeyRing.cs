using Funion.Crypto;

namespace Funion.Actors;

internal enum PacketVerdict
{
    Accepted,
    Replayed,
    Invalid,
}

/// <summary>A node's keys for the epochs that it serves. Safe to call from any thread.</summary>
internal interface IKeyRing
{
    /// <summary>Unwraps in place with the current, previous or next mix key, and records the replay tag before it accepts.</summary>
    PacketVerdict Unwrap(ISphinx sphinx, Span<byte> packet, out Unwrapped hop);

    /// <summary>Opens what was sealed to this node's key of an epoch; null if that key is erased or the seal is bad.</summary>
    Opened? Open(ulong epoch, string label, ReadOnlySpan<byte> sealedBytes);

    /// <summary>A hash under a key that only this node's processes hold, for naming entities.</summary>
    Id32 KeyedHash(ReadOnlySpan<byte> data);
}
