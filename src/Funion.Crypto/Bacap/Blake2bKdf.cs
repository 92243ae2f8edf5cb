namespace Funion.Crypto;

/// <summary>HKDF (RFC 5869) over HMAC-BLAKE2b-512. libsodium lacks it, and BouncyCastle's leaves copies of its keys on the heap.</summary>
internal static class Blake2bKdf
{
    private const int HashSize = 64;
    private const int BlockSize = 128;

    public static void Derive(ReadOnlySpan<byte> secret, ReadOnlySpan<byte> salt, ReadOnlySpan<byte> info, Span<byte> output)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(output.Length, byte.MaxValue * HashSize);
        using Scratch key = new(HashSize);
        Hmac(salt, secret, key.Span);

        // The previous block, the info and a counter. The first block has no previous one.
        using Scratch message = new(HashSize + info.Length + 1);
        info.CopyTo(message.Span[HashSize..]);
        for (int done = 0; done < output.Length; done += HashSize)
        {
            message.Span[^1]++;
            Hmac(key.Span, message.Span[(done == 0 ? HashSize : 0)..], message.Span);
            message.Span[..Math.Min(HashSize, output.Length - done)].CopyTo(output[done..]);
        }
    }

    private static void Hmac(ReadOnlySpan<byte> key, ReadOnlySpan<byte> message, Span<byte> mac)
    {
        using Scratch inner = new(BlockSize + message.Length);
        using Scratch outer = new(BlockSize + HashSize);
        if (key.Length > BlockSize)
        {
            Hash(key, inner.Span);
        }
        else
        {
            key.CopyTo(inner.Span);
        }

        for (int i = 0; i < BlockSize; i++)
        {
            outer.Span[i] = (byte)(inner.Span[i] ^ 0x5c);
            inner.Span[i] ^= 0x36;
        }

        message.CopyTo(inner.Span[BlockSize..]);
        Hash(inner.Span, outer.Span[BlockSize..]);
        Hash(outer.Span, mac);
    }

    private static void Hash(ReadOnlySpan<byte> message, Span<byte> digest) =>
        Sodium.Check(Sodium.crypto_generichash_blake2b(digest[..HashSize], HashSize, message, (ulong)message.Length, [], 0));
}
