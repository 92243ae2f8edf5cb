using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>X-Wing: ML-KEM-768 and X25519 together, secret while either holds. Its private key is its seed.</summary>
internal sealed class XWing : IKem
{
    private const int SecretSize = 32;
    private const int EncapsulationSeedSize = 64;

    public static XWing Instance { get; } = new();

    public int PublicKeySize => 1216;

    public int CiphertextSize => 1120;

    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed)
    {
        Sodium.RequireSize(seed, SecretSize, nameof(seed));
        KeyPair key = new(new byte[PublicKeySize], new Secret(SecretSize));
        Sodium.Check(Sodium.crypto_kem_xwing_seed_keypair(key.Public, key.Private.Span, seed));
        return key;
    }

    public void Encapsulate(ReadOnlySpan<byte> publicKey, IRandom random, Span<byte> ciphertext, Span<byte> sharedSecret)
    {
        using Scratch seed = new(EncapsulationSeedSize);
        random.Fill(seed.Span);
        if (publicKey.Length != PublicKeySize
            || Sodium.crypto_kem_xwing_enc_deterministic(ciphertext[..CiphertextSize], sharedSecret[..SecretSize], publicKey, seed.Span) != 0)
        {
            throw new CryptographicException("This is not an X-Wing public key.");
        }
    }

    /// <summary>A ciphertext for another key gives true and an unrelated secret.</summary>
    public bool TryDecapsulate(Secret privateKey, ReadOnlySpan<byte> ciphertext, Span<byte> sharedSecret)
    {
        Sodium.RequireSize(privateKey.Span, SecretSize, nameof(privateKey));
        bool opened = ciphertext.Length == CiphertextSize
            && Sodium.crypto_kem_xwing_dec(sharedSecret[..SecretSize], ciphertext, privateKey.Span) == 0;
        GC.KeepAlive(privateKey);
        return opened;
    }
}
