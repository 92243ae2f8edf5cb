namespace Funion.Crypto;

/// <summary>KEM Sphinx: a ciphertext for each hop, which travels in the block of the hop before it.</summary>
internal sealed class KemAgreement(IKem kem) : IHopAgreement
{
    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => kem.DeriveKeyPair(seed);

    public void Agree(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> alphas, Span<byte> pathKeys)
    {
        using Scratch shared = new(HopKeys.SharedSecretSize);
        for (int hop = 0; hop < path.Length; hop++)
        {
            kem.Encapsulate(path[hop].PublicKey, random, alphas.Slice(hop * kem.CiphertextSize, kem.CiphertextSize), shared.Span);
            new HopKeys(pathKeys, hop).Derive(shared.Span);
        }
    }

    public bool TryRecover(Secret privateKey, ReadOnlySpan<byte> alpha, HopKeys keys)
    {
        using Scratch shared = new(HopKeys.SharedSecretSize);
        bool agreed = kem.TryDecapsulate(privateKey, alpha, shared.Span);
        keys.Derive(shared.Span);
        return agreed;
    }

    public void Advance(Span<byte> alpha, HopKeys keys, ReadOnlySpan<byte> carried) => carried.CopyTo(alpha);
}
