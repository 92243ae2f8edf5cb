using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>The shape of a simulated network. The default is the demo's.</summary>
internal sealed record SimulatedNetworkOptions
{
    public long Seed { get; init; }

    public int Authorities { get; init; } = 1;

    public int Gateways { get; init; } = 2;

    /// <summary>In all three layers together.</summary>
    public int Mixes { get; init; } = 6;

    public int StorageCouriers { get; init; } = 2;

    public int ComputeCouriers { get; init; } = 2;

    public int Replicas { get; init; } = 4;

    public NetworkParameters Parameters { get; init; } = new();

    /// <summary>Has Akka log every dead letter, unhandled message, start and stop.</summary>
    public bool LogsEverything { get; init; }

    public ICipherSuite Ciphers { get; init; } = CipherSuite.Real;

    /// <summary>What each compute courier offers as it starts. With none, its role must call <c>node.Membership.Offer</c>.</summary>
    public IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)> Models { get; init; } = [];

    /// <summary>Starts a node's role from its <see cref="SimulatedNode.Context"/>, at each start. Authorities have none.</summary>
    public Func<SimulatedNode, IDisposable?> StartRole { get; init; } = _ => null;

    /// <summary>Sees each node before its first start, to set its clock's offset for example.</summary>
    public Action<SimulatedNode> Configure { get; init; } = _ => { };
}
