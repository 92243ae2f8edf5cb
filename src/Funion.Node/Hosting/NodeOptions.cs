using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>What one node is, whether a file or the demo says so.</summary>
internal sealed record NodeOptions(string Name, NodeRole Role, DataFolder Data, NetworkAnchor Anchor)
{
    /// <summary>What an authority votes for. Every other node takes them from the directory.</summary>
    public NetworkParameters Parameters { get; init; } = new();

    public IReadOnlyDictionary<Id32, NodeRole> AllowList { get; init; } = new Dictionary<Id32, NodeRole>();

    /// <inheritdoc cref="AuthorityOptions.Patience"/>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>A replica's connection string. Without one, its boxes are in a SQLite file in its data folder.</summary>
    public string? Postgres { get; init; }

    /// <summary>The most that a replica's boxes may take, in bytes.</summary>
    public long? Quota { get; init; }

    /// <summary>The connection string may hold a password.</summary>
    public override string ToString() => Name;
}

/// <summary>What a node takes from the process that it runs in.</summary>
internal sealed record NodeServices(ClusterHost Cluster, ShardedEntityHost Entities, IClock Clock)
{
    public IRole StartWorker(IInferenceEngine engine, ModelOffer offer, byte[]? tokenizer) =>
        WorkerRole.Start(new WorkerContext(Entities.Spawn, Entities, Clock), engine, offer, tokenizer);
}
