using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Network.Tests;

/// <summary>A node's keys and a descriptor that is in order, with no process behind them.</summary>
internal sealed record Applicant(KeyPair Identity, NodeInfo Node)
{
    public static readonly EpochSpan Epoch = KeyRingTests.First;

    public static Applicant Named(string name, NodeRole role, params ModelOffer[] models)
    {
        var random = new SeededRandom(0).Fork(name);
        var identity = Signing.DeriveKeyPair(random.Bytes(32));
        return new(identity, new NodeInfo
        {
            Id = Id32.Sha256(identity.Public),
            Name = name,
            Role = role,
            LinkPin = random.NextId(),
            Addresses = [$"{name}.example:7000"],
            MixKey = DirectoryRules.HasMixKey(role) ? KeyRingTests.Sphinx.DeriveKeyPair(random.Bytes(32)).Public : [],
            SealingKey = DirectoryRules.HasSealingKey(role) ? CipherSuite.Real.Kem.DeriveKeyPair(random.Bytes(32)).Public : [],
            Models = models,
        });
    }

    public static SignedDescriptor Read(ByteString bytes) => SignedDescriptor.Read(bytes, CipherSuite.Real, new SeededRandom(0));

    public ByteString Sign(NodeInfo node = null, int issuedAfter = 0) =>
        SignedDescriptor.Write(Identity, Epoch, PacketProfile.X25519, Epoch.Start.AddSeconds(issuedAfter), node ?? Node);

    public SignedDescriptor Descriptor() => Read(Sign());
}
