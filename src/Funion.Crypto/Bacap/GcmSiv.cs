using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Crypto.Modes;
using Org.BouncyCastle.Crypto.Parameters;

namespace Funion.Crypto;

/// <summary>AES-256-GCM-SIV (RFC 8452), with the tag last.</summary>
internal static class GcmSiv
{
    public const int NonceSize = 12;
    public const int TagSize = 16;

    public static byte[] Encrypt(ReadOnlySpan<byte> key, ReadOnlySpan<byte> nonce, byte[] associated, ReadOnlySpan<byte> plaintext) =>
        Run(encrypt: true, key, nonce, associated, plaintext);

    public static byte[]? Decrypt(ReadOnlySpan<byte> key, ReadOnlySpan<byte> nonce, byte[] associated, ReadOnlySpan<byte> ciphertext)
    {
        try
        {
            return ciphertext.Length < TagSize ? null : Run(encrypt: false, key, nonce, associated, ciphertext);
        }
        catch (InvalidCipherTextException)
        {
            return null;
        }
    }

    private static byte[] Run(bool encrypt, ReadOnlySpan<byte> key, ReadOnlySpan<byte> nonce, byte[] associated, ReadOnlySpan<byte> input)
    {
        GcmSivBlockCipher cipher = new();
        cipher.Init(encrypt, new AeadParameters(new KeyParameter(key), TagSize * 8, nonce.ToArray(), associated));
        byte[] output = new byte[input.Length + (encrypt ? TagSize : -TagSize)];
        cipher.ProcessBytes(input, output);
        cipher.DoFinal(output);
        return output;
    }
}
