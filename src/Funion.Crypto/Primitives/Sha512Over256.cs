using Org.BouncyCastle.Crypto.Digests;

namespace Funion.Crypto;

/// <summary>SHA-512/256 of FIPS 180-4, which has its own initial values and is not a shortened SHA-512.</summary>
internal static class Sha512Over256
{
    public const int Size = 32;

    // Making one derives the initial values, which costs as much as a hash. Finishing a hash clears it.
    [ThreadStatic]
    private static Sha512tDigest? _digest;

    public static void Hash(ReadOnlySpan<byte> message, Span<byte> destination)
    {
        Sodium.RequireSize(destination, Size, nameof(destination));
        _digest ??= new Sha512tDigest(Size * 8);
        _digest.BlockUpdate(message);
        _digest.DoFinal(destination);
    }
}
