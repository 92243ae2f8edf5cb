namespace Funion.Crypto;

/// <summary>How a sender comes to share keys with each hop through a header's α: all that differs between the two formats.</summary>
internal interface IHopAgreement
{
    KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed);

    /// <summary>The sender's side: writes each hop's α and each hop's <see cref="HopKeys"/>, one after another.</summary>
    /// <exception cref="System.Security.Cryptography.CryptographicException">A hop's public key is not valid.</exception>
    void Agree(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> alphas, Span<byte> pathKeys);

    /// <summary>A hop's side.</summary>
    bool TryRecover(Secret privateKey, ReadOnlySpan<byte> alpha, HopKeys keys);

    /// <summary>Turns a hop's α into the next one's. <paramref name="carried"/> is what follows the commands in its block.</summary>
    void Advance(Span<byte> alpha, HopKeys keys, ReadOnlySpan<byte> carried);
}
