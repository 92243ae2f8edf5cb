namespace Funion.Crypto;

/// <summary>AEGIS-256 with its long tag: several times as fast as AES-GCM, with a nonce wide enough to draw at random.</summary>
internal static class Aegis
{
    public const int KeySize = 32;
    public const int NonceSize = 32;
    public const int TagSize = 32;

    public static void Encrypt(
        ReadOnlySpan<byte> key, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte> associated, ReadOnlySpan<byte> plaintext, Span<byte> ciphertext)
    {
        Sodium.RequireSize(key, KeySize, nameof(key));
        Sodium.RequireSize(ciphertext, plaintext.Length + TagSize, nameof(ciphertext));

        // Moving the plaintext first lets it lie anywhere, inside the ciphertext too.
        plaintext.CopyTo(ciphertext);
        Sodium.Check(Sodium.crypto_aead_aegis256_encrypt(
            ciphertext, 0, ciphertext, (ulong)plaintext.Length, associated, (ulong)associated.Length, 0, nonce[..NonceSize], key));
    }

    public static byte[]? Decrypt(ReadOnlySpan<byte> key, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte> associated, ReadOnlySpan<byte> ciphertext)
    {
        Sodium.RequireSize(key, KeySize, nameof(key));
        byte[] plaintext = GC.AllocateUninitializedArray<byte>(ciphertext.Length - TagSize);
        int status = Sodium.crypto_aead_aegis256_decrypt(
            plaintext, 0, 0, ciphertext, (ulong)ciphertext.Length, associated, (ulong)associated.Length, nonce[..NonceSize], key);
        return status == 0 ? plaintext : null;
    }
}
