using System.Collections.Concurrent;
using System.Security.Cryptography;
using Funion.Crypto;

namespace Funion.TestKit;

/// <summary>
/// Every size of the real suite, its routing commands, SURBs and replay tags, and its refusal of wrong keys, at almost no cost.
/// It hides nothing and does not notice an altered packet, so a test of either needs <see cref="CipherSuite.Real"/>.
/// </summary>
internal sealed class StandInCiphers : ICipherSuite
{
    private readonly ConcurrentDictionary<(PacketProfile Profile, int UserPayload), ISphinx> _formats = new();

    private StandInCiphers()
    {
    }

    public static ICipherSuite Instance { get; } = new StandInCiphers();

    public IKem Kem { get; } = new StandInKem();

    public ISphinx Sphinx(PacketProfile profile, int userPayload) => _formats.GetOrAdd(
        (profile, userPayload), static format => new StandInSphinx(CipherSuite.Real.Sphinx(format.Profile, format.UserPayload).Geometry));

    /// <summary>The public key is the private one, padded with zeros.</summary>
    internal static KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed, int publicSize)
    {
        byte[] key = new byte[publicSize];
        SHA256.HashData(seed, key);
        return new(key, new Secret(key.AsSpan(0, SHA256.HashSizeInBytes)));
    }

    /// <summary>The secret is the start of the ciphertext XOR the key, so another key gives another secret, as in X-Wing.</summary>
    private sealed class StandInKem : IKem
    {
        private const int SecretSize = 32;

        public int PublicKeySize => XWing.Instance.PublicKeySize;

        public int CiphertextSize => XWing.Instance.CiphertextSize;

        public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => StandInCiphers.DeriveKeyPair(seed, PublicKeySize);

        public void Encapsulate(ReadOnlySpan<byte> publicKey, IRandom random, Span<byte> ciphertext, Span<byte> sharedSecret)
        {
            if (publicKey.Length != PublicKeySize)
            {
                throw new CryptographicException("This is not a sealing key.");
            }

            random.Fill(ciphertext[..SecretSize]);
            ciphertext[SecretSize..CiphertextSize].Clear();
            Combine(publicKey, ciphertext, sharedSecret);
        }

        public bool TryDecapsulate(Secret privateKey, ReadOnlySpan<byte> ciphertext, Span<byte> sharedSecret)
        {
            if (ciphertext.Length != CiphertextSize)
            {
                return false;
            }

            Combine(privateKey.Span, ciphertext, sharedSecret);
            return true;
        }

        private static void Combine(ReadOnlySpan<byte> key, ReadOnlySpan<byte> ciphertext, Span<byte> sharedSecret)
        {
            for (int i = 0; i < SecretSize; i++)
            {
                sharedSecret[i] = (byte)(key[i] ^ ciphertext[i]);
            }
        }
    }
}
