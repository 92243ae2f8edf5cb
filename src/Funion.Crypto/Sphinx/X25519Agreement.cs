using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>Classical Sphinx: one X25519 key for the whole path, which each hop blinds for the next.</summary>
internal sealed class X25519Agreement : IHopAgreement
{
    private const int Size = X25519.Size;

    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed)
    {
        byte[] publicKey = new byte[Size];
        X25519.PublicKey(seed, publicKey);
        return new KeyPair(publicKey, new Secret(seed));
    }

    public void Agree(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> alphas, Span<byte> pathKeys)
    {
        // The sender's key, then each hop's blinding factor. X25519 would clamp their product, so they are applied in turn.
        using Scratch factors = new(path.Length * Size);
        using Scratch shared = new(Size);
        random.Fill(factors.Span[..Size]);
        X25519.PublicKey(factors.Span[..Size], alphas);
        for (int hop = 0; hop < path.Length; hop++)
        {
            for (int factor = 0; factor <= hop; factor++)
            {
                Multiply(factors.Span.Slice(factor * Size, Size), factor == 0 ? path[hop].PublicKey : shared.Span, shared.Span);
            }

            HopKeys keys = new(pathKeys, hop);
            keys.Derive(shared.Span);
            if (hop + 1 < path.Length)
            {
                Span<byte> blinding = factors.Span.Slice((hop + 1) * Size, Size);
                keys.BlindingFactor(blinding);
                Multiply(blinding, alphas.Slice(hop * Size, Size), alphas[((hop + 1) * Size)..]);
            }
        }
    }

    public bool TryRecover(Secret privateKey, ReadOnlySpan<byte> alpha, HopKeys keys)
    {
        using Scratch shared = new(Size);
        bool agreed = X25519.TryMultiply(privateKey.Span, alpha, shared.Span);
        GC.KeepAlive(privateKey);
        keys.Derive(shared.Span);
        return agreed;
    }

    public void Advance(Span<byte> alpha, HopKeys keys, ReadOnlySpan<byte> carried)
    {
        using Scratch blinding = new(Size);
        keys.BlindingFactor(blinding.Span);
        Multiply(blinding.Span, alpha, alpha);
    }

    private static void Multiply(ReadOnlySpan<byte> scalar, ReadOnlySpan<byte> point, Span<byte> product)
    {
        if (!X25519.TryMultiply(scalar, point, product))
        {
            throw new CryptographicException("This is not an X25519 public key.");
        }
    }
}
