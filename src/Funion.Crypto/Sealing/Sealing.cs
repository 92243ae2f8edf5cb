using System.Text;

namespace Funion.Crypto;

/// <summary>
/// Seals to a public key, from nobody: KEM ciphertext, ciphertext, tag. BLAKE2b-512 of the versioned label, keyed with the
/// shared secret, gives the cipher's key and then the reply key. The first seals once, so its nonce is zero.
/// </summary>
internal static class Sealing
{
    private const int SecretSize = 32;

    private static readonly byte[] Nonce = new byte[Aegis.NonceSize];

    public static int Overhead(IKem kem) => kem.CiphertextSize + Aegis.TagSize;

    /// <exception cref="System.Security.Cryptography.CryptographicException">The public key is not valid.</exception>
    public static byte[] Seal(
        IKem kem, ReadOnlySpan<byte> publicKey, string label, ReadOnlySpan<byte> plaintext, IRandom random, out Secret replyKey)
    {
        byte[] sealedBytes = new byte[Overhead(kem) + plaintext.Length];
        Span<byte> capsule = sealedBytes.AsSpan(0, kem.CiphertextSize);
        using Scratch shared = new(SecretSize);
        kem.Encapsulate(publicKey, random, capsule, shared.Span);
        using Scratch keys = DeriveKeys(shared.Span, label);
        Aegis.Encrypt(keys.Span[..Aegis.KeySize], Nonce, capsule, plaintext, sealedBytes.AsSpan(capsule.Length));
        replyKey = new Secret(keys.Span[Aegis.KeySize..]);
        return sealedBytes;
    }

    /// <summary>Null unless these very bytes were sealed to this key under this label.</summary>
    public static Opened? Open(IKem kem, Secret privateKey, string label, ReadOnlySpan<byte> sealedBytes)
    {
        using Scratch shared = new(SecretSize);
        if (sealedBytes.Length < Overhead(kem) || !kem.TryDecapsulate(privateKey, sealedBytes[..kem.CiphertextSize], shared.Span))
        {
            return null;
        }

        using Scratch keys = DeriveKeys(shared.Span, label);
        byte[]? plaintext = Aegis.Decrypt(
            keys.Span[..Aegis.KeySize], Nonce, sealedBytes[..kem.CiphertextSize], sealedBytes[kem.CiphertextSize..]);
        return plaintext is null ? null : new Opened(plaintext, new Secret(keys.Span[Aegis.KeySize..]));
    }

    private static Scratch DeriveKeys(ReadOnlySpan<byte> shared, string label)
    {
        byte[] domain = Encoding.UTF8.GetBytes("funion-seal-v1/" + label);
        Scratch keys = new(2 * Aegis.KeySize);
        Sodium.Check(Sodium.crypto_generichash_blake2b(keys.Span, 2 * Aegis.KeySize, domain, (ulong)domain.Length, shared, SecretSize));
        return keys;
    }
}
