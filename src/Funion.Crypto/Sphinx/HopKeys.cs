using System.Buffers.Binary;
using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>The keys that a sender shares with one hop, and their uses. A view of memory that its owner wipes.</summary>
internal readonly ref struct HopKeys
{
    public const int Size = 160;
    public const int SharedSecretSize = 32;
    private const int AesBlockSize = 16;

    private readonly Span<byte> _bytes;

    /// <summary>The keys of one hop, among those of a whole path.</summary>
    public HopKeys(Span<byte> path, int hop = 0) => _bytes = path.Slice(hop * Size, Size);

    private ReadOnlySpan<byte> MacKey => _bytes[..32];

    private ReadOnlySpan<byte> StreamKey => _bytes[32..64];

    private ReadOnlySpan<byte> Iv => _bytes[64..80];

    private ReadOnlySpan<byte> PayloadKey => _bytes[80..128];

    private ReadOnlySpan<byte> BlindingSeed => _bytes[128..];

    /// <summary>HKDF-Expand. libsodium's own keys its HMAC again for each block of output, which nearly doubles the work.</summary>
    public void Derive(ReadOnlySpan<byte> sharedSecret)
    {
        ReadOnlySpan<byte> info = "katzenpost-kdf-v0-hkdf-sha256"u8;
        using Scratch keyed = new(Sodium.HmacSha256StateSize);
        using Scratch state = new(Sodium.HmacSha256StateSize);
        Sodium.Check(Sodium.crypto_auth_hmacsha256_init(keyed.Span, sharedSecret[..SharedSecretSize], SharedSecretSize));
        Span<byte> block = [];
        for (byte number = 1; number <= Size / SHA256.HashSizeInBytes; number++)
        {
            keyed.Span.CopyTo(state.Span);
            Absorb(state.Span, block);
            Absorb(state.Span, info);
            Absorb(state.Span, [number]);
            block = _bytes.Slice((number - 1) * SHA256.HashSizeInBytes, SHA256.HashSizeInBytes);
            Sodium.Check(Sodium.crypto_auth_hmacsha256_final(state.Span, block));
        }

        static void Absorb(Span<byte> state, ReadOnlySpan<byte> bytes) =>
            Sodium.Check(Sodium.crypto_auth_hmacsha256_update(state, bytes, (ulong)bytes.Length));
    }

    public void Mac(ReadOnlySpan<byte> header, Span<byte> mac) =>
        Sodium.Check(Sodium.crypto_auth_hmacsha256(mac[..SphinxGeometry.MacSize], header, (ulong)header.Length, MacKey));

    /// <summary>Fills <paramref name="stream"/> with AES-256-CTR keystream, which hides the routing information.</summary>
    public void HeaderStream(Span<byte> stream)
    {
        using Scratch blocks = new((stream.Length + AesBlockSize - 1) / AesBlockSize * AesBlockSize);
        UInt128 counter = BinaryPrimitives.ReadUInt128BigEndian(Iv);
        for (int offset = 0; offset < stream.Length; offset += AesBlockSize)
        {
            BinaryPrimitives.WriteUInt128BigEndian(blocks.Span[offset..], counter++);
        }

        using Aes aes = Aes.Create();
        aes.SetKey(StreamKey);
        aes.EncryptEcb(blocks.Span, blocks.Span, PaddingMode.None);
        blocks.Span[..stream.Length].CopyTo(stream);
    }

    /// <summary>Writes the AEZ key and its nonce.</summary>
    public void CopyBodyKey(Span<byte> destination)
    {
        PayloadKey.CopyTo(destination);
        Iv.CopyTo(destination[Aez.KeySize..]);
    }

    public void BlindingFactor(Span<byte> factor) =>
        Sodium.Check(Sodium.crypto_stream_chacha20(factor[..X25519.Size], X25519.Size, [0, 0, 0, 0, 0, 0, 0, 0], BlindingSeed));
}
