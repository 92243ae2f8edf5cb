namespace Funion.Crypto;

/// <summary>Ed25519 (RFC 8032). Keys of small order and second encodings of a signature are refused.</summary>
internal static class Signing
{
    public const int SeedSize = 32;
    public const int PublicKeySize = 32;
    public const int SignatureSize = 64;
    private const int PrivateKeySize = SeedSize + PublicKeySize;

    /// <summary>The private key is the seed followed by the public key.</summary>
    public static KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed)
    {
        Sodium.RequireSize(seed, SeedSize, nameof(seed));
        KeyPair key = new(new byte[PublicKeySize], new Secret(PrivateKeySize));
        Sodium.Check(Sodium.crypto_sign_ed25519_seed_keypair(key.Public, key.Private.Span, seed));
        return key;
    }

    public static byte[] Sign(KeyPair key, ReadOnlySpan<byte> message)
    {
        Sodium.RequireSize(key.Private.Span, PrivateKeySize, nameof(key));
        byte[] signature = new byte[SignatureSize];
        Sodium.Check(Sodium.crypto_sign_ed25519_detached(signature, 0, message, (ulong)message.Length, key.Private.Span));
        GC.KeepAlive(key);
        return signature;
    }

    /// <summary>False, and never an exception, for a key or signature of the wrong size.</summary>
    public static bool Verify(ReadOnlySpan<byte> publicKey, ReadOnlySpan<byte> message, ReadOnlySpan<byte> signature) =>
        publicKey.Length == PublicKeySize
        && signature.Length == SignatureSize
        && Sodium.crypto_sign_ed25519_verify_detached(signature, message, (ulong)message.Length, publicKey) == 0;
}
