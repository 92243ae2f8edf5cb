namespace Funion.Crypto;

/// <summary>A key encapsulation mechanism with 32-byte seeds and shared secrets. Safe to share between threads.</summary>
internal interface IKem
{
    int PublicKeySize { get; }

    int CiphertextSize { get; }

    KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed);

    /// <exception cref="System.Security.Cryptography.CryptographicException">The public key is not valid.</exception>
    void Encapsulate(ReadOnlySpan<byte> publicKey, IRandom random, Span<byte> ciphertext, Span<byte> sharedSecret);

    bool TryDecapsulate(Secret privateKey, ReadOnlySpan<byte> ciphertext, Span<byte> sharedSecret);
}
