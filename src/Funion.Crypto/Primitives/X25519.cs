namespace Funion.Crypto;

/// <summary>RFC 7748. The scalar is clamped on every call.</summary>
internal static class X25519
{
    public const int Size = 32;

    public static void PublicKey(ReadOnlySpan<byte> scalar, Span<byte> publicKey)
    {
        Sodium.RequireSize(scalar, Size, nameof(scalar));
        Sodium.Check(Sodium.crypto_scalarmult_curve25519_base(publicKey[..Size], scalar));
    }

    /// <summary>False for a point of the wrong size or of small order. The product may overwrite the point.</summary>
    public static bool TryMultiply(ReadOnlySpan<byte> scalar, ReadOnlySpan<byte> point, Span<byte> product)
    {
        Sodium.RequireSize(scalar, Size, nameof(scalar));
        return point.Length == Size && Sodium.crypto_scalarmult_curve25519(product[..Size], scalar, point) == 0;
    }
}
