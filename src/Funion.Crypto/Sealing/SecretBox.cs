using System.Text;

namespace Funion.Crypto;

/// <summary>
/// Seals under a shared 32-byte key, any number of times: nonce, ciphertext, tag. All of it looks random, so the format's
/// version is authenticated with the label instead of being written out.
/// </summary>
internal static class SecretBox
{
    public const int Overhead = Aegis.NonceSize + Aegis.TagSize;

    /// <summary>Writes the plaintext's length plus <see cref="Overhead"/> bytes. The plaintext may lie in the destination.</summary>
    public static void Seal(Secret key, string label, ReadOnlySpan<byte> plaintext, IRandom random, Span<byte> destination)
    {
        Span<byte> nonce = stackalloc byte[Aegis.NonceSize];
        random.Fill(nonce);
        Aegis.Encrypt(key.Span, nonce, Domain(label), plaintext, destination[nonce.Length..(plaintext.Length + Overhead)]);
        nonce.CopyTo(destination);
        GC.KeepAlive(key);
    }

    /// <summary>Null unless these very bytes were sealed under this key and label.</summary>
    public static byte[]? Open(Secret key, string label, ReadOnlySpan<byte> sealedBytes)
    {
        byte[]? plaintext = sealedBytes.Length < Overhead
            ? null
            : Aegis.Decrypt(key.Span, sealedBytes[..Aegis.NonceSize], Domain(label), sealedBytes[Aegis.NonceSize..]);
        GC.KeepAlive(key);
        return plaintext;
    }

    private static byte[] Domain(string label) => Encoding.UTF8.GetBytes("funion-secretbox-v1/" + label);
}
