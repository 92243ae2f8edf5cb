namespace Funion.Crypto;

internal enum PacketProfile
{
    X25519,
    PostQuantum,
}

/// <summary>The public-key work of a network, passed in so that a simulation can put cheap stand-ins of the same sizes in its place.</summary>
internal interface ICipherSuite
{
    /// <summary>Seals envelopes and tickets.</summary>
    IKem Kem { get; }

    /// <summary>The five-hop format with a SURB slot. Cheap to call again.</summary>
    ISphinx Sphinx(PacketProfile profile, int userPayload);
}
