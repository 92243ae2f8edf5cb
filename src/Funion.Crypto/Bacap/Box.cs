namespace Funion.Crypto;

/// <summary>What a store keeps. The id is also the key that checks the signature, so a store needs no capability.</summary>
internal sealed record Box(Id32 Id, byte[] Ciphertext, byte[] Signature)
{
    /// <summary>How much longer a ciphertext is than its plaintext.</summary>
    public const int Overhead = GcmSiv.TagSize;

    public bool IsTombstone => Ciphertext.Length == 0;

    public bool Verify() => Signing.Verify(Id.ToArray(), Ciphertext, Signature);

    public override string ToString() => nameof(Box);
}

internal enum BoxOpening
{
    Opened,

    /// <summary>The writer deleted this box.</summary>
    Tombstone,

    /// <summary>The id, the signature or the ciphertext is not the writer's.</summary>
    Forged,
}
