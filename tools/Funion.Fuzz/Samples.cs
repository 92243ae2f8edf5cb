using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Fuzz;

/// <summary>Models and nodes that are in order, for seeds and for what a parser checks its input against.</summary>
internal static class Samples
{
    public static ModelOffer Text { get; } = new(new ModelProfile
    {
        Name = "text",
        WeightsDigest = new(1, 2),
        Costs = new(TimeSpan.FromMilliseconds(5), TimeSpan.FromMilliseconds(1), TimeSpan.FromMilliseconds(10)),
        MaxJobs = 4,
        ContextLength = 32_768,
        VocabularySize = 1000,
        CacheTokens = 65_536,
    })
    { TokenizerDigest = new Id32(3, 4), TokenizerSize = 100 };

    public static ModelOffer Tensors { get; } = new(new ModelProfile
    {
        Name = "tensors",
        WeightsDigest = new(5, 6),
        Costs = new(TimeSpan.FromMilliseconds(5), TimeSpan.Zero, TimeSpan.Zero),
        MaxJobs = 4,
        Inputs = [new("x", "F32", [2]), new("mask", "BOOL", [])],
        Outputs = [new("y", "I16", [3])],
    });

    public static KeyPair Identity(string name) => Signing.DeriveKeyPair(Seed(name));

    public static KeyPair SealingKey(string name, IKem kem) => kem.DeriveKeyPair(Seed(name));

    public static NodeInfo Node(string name, NodeRole role, IKem kem) => new()
    {
        Id = Id32.Sha256(Identity(name).Public),
        Name = name,
        Role = role,
        LinkPin = Id32.Sha256(Seed(name)),
        Addresses = [$"{name}.example:7000", "[::1]:1"],
        MixKey = DirectoryRules.HasMixKey(role) ? new NetworkParameters().Sphinx(CipherSuite.Real).DeriveKeyPair(Seed(name)).Public : [],
        SealingKey = DirectoryRules.HasSealingKey(role) ? SealingKey(name, kem).Public : [],
        Models = role == NodeRole.ComputeCourier ? [Text, Tensors] : [],
    };

    private static byte[] Seed(string name) => new SeededRandom(0).Fork(name).Bytes(32);
}
