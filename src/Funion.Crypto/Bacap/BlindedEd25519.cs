using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>Ed25519 keys multiplied by a secret factor. Any verifier accepts their signatures; no stock signer can make one.</summary>
internal static class BlindedEd25519
{
    public const int Size = 32;
    private const int WideSize = 64;

    /// <summary>The scalar of a seed's plain Ed25519 key.</summary>
    public static Scratch RootScalar(ReadOnlySpan<byte> seed)
    {
        using Scratch digest = new(WideSize);
        SHA512.HashData(seed, digest.Span);
        return ClampAndReduce(digest.Span);
    }

    public static void BlindScalar(Span<byte> scalar, ReadOnlySpan<byte> blindingKey)
    {
        using Scratch factor = Factor(blindingKey);
        Sodium.crypto_core_ed25519_scalar_mul(scalar[..Size], scalar, factor.Span);
    }

    public static Id32 BlindPublicKey(ReadOnlySpan<byte> publicKey, ReadOnlySpan<byte> blindingKey)
    {
        using Scratch factor = Factor(blindingKey);
        Span<byte> blinded = stackalloc byte[Size];
        Sodium.Check(Sodium.crypto_scalarmult_ed25519_noclamp(blinded, factor.Span, publicKey[..Size]));
        return Id32.From(blinded);
    }

    public static Id32 PublicKey(ReadOnlySpan<byte> scalar)
    {
        Span<byte> point = stackalloc byte[Size];
        Sodium.Check(Sodium.crypto_scalarmult_ed25519_base_noclamp(point, scalar[..Size]));
        return Id32.From(point);
    }

    /// <summary>The public key is derived here, never passed in: two signatures under different claimed keys would reveal the scalar.</summary>
    public static byte[] Sign(ReadOnlySpan<byte> scalar, ReadOnlySpan<byte> message)
    {
        using IncrementalHash hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA512);
        using Scratch prefix = new(WideSize);
        hash.AppendData(scalar);
        hash.GetHashAndReset(prefix.Span);

        // The second slice does start at 33: Katzenpost's signatures are reproduced only so.
        hash.AppendData(prefix.Span[32..]);
        hash.AppendData(message);
        hash.AppendData(prefix.Span[33..]);
        using Scratch nonce = FinishAsScalar(hash);

        // The signature's second half holds the public key until the response replaces it.
        byte[] signature = new byte[Signing.SignatureSize];
        PublicKey(nonce.Span).CopyTo(signature);
        PublicKey(scalar).CopyTo(signature.AsSpan(Size));
        hash.AppendData(signature);
        hash.AppendData(message);
        using Scratch challenge = FinishAsScalar(hash);
        Sodium.crypto_core_ed25519_scalar_mul(challenge.Span, challenge.Span, scalar);
        Sodium.crypto_core_ed25519_scalar_add(signature.AsSpan(Size), nonce.Span, challenge.Span);
        return signature;
    }

    private static Scratch Factor(ReadOnlySpan<byte> blindingKey)
    {
        using Scratch digest = new(WideSize);
        Sha512Over256.Hash(blindingKey, digest.Span[..Size]);
        return ClampAndReduce(digest.Span);
    }

    private static Scratch ClampAndReduce(Span<byte> wide)
    {
        wide[0] &= 248;
        wide[31] = (byte)((wide[31] & 127) | 64);
        wide[Size..].Clear();
        return Reduce(wide);
    }

    private static Scratch FinishAsScalar(IncrementalHash hash)
    {
        using Scratch digest = new(WideSize);
        hash.GetHashAndReset(digest.Span);
        return Reduce(digest.Span);
    }

    private static Scratch Reduce(ReadOnlySpan<byte> wide)
    {
        Scratch scalar = new(Size);
        Sodium.crypto_core_ed25519_scalar_reduce(scalar.Span, wide);
        return scalar;
    }
}
