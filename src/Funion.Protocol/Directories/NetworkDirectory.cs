using Funion.Crypto;

namespace Funion.Protocol;

internal enum NodeRole
{
    Authority = 1,
    Gateway,
    Mix,
    StorageCourier,
    ComputeCourier,
    Replica,
}

/// <summary>One node in one epoch's directory.</summary>
internal sealed record NodeInfo
{
    /// <summary>The digest of its identity key.</summary>
    public required Id32 Id { get; init; }

    public required string Name { get; init; }

    public required NodeRole Role { get; init; }

    public required Id32 LinkPin { get; init; }

    /// <summary>One <c>host:port</c> for each of its processes. Any of them will do.</summary>
    public required IReadOnlyList<string> Addresses { get; init; }

    /// <summary>Of a mix, from 0.</summary>
    public int Layer { get; init; }

    /// <summary>For this epoch and the directory's packet profile. Empty for a replica.</summary>
    public byte[] MixKey { get; init; } = [];

    /// <summary>For this epoch. Empty except for a replica or a compute courier.</summary>
    public byte[] SealingKey { get; init; } = [];

    public IReadOnlyList<ModelOffer> Models { get; init; } = [];
}

/// <summary>One epoch's view of the network, after its signatures were checked. Immutable.</summary>
internal sealed class NetworkDirectory(ulong epoch, NetworkParameters parameters, IReadOnlyList<NodeInfo> nodes)
{
    private readonly Dictionary<Id32, NodeInfo> _byId = nodes.ToDictionary(node => node.Id);

    public ulong Epoch { get; } = epoch;

    public NetworkParameters Parameters { get; } = parameters;

    public IReadOnlyList<NodeInfo> Nodes { get; } = nodes;

    public IReadOnlyList<NodeInfo> Gateways { get; } = With(nodes, NodeRole.Gateway);

    public IReadOnlyList<IReadOnlyList<NodeInfo>> Layers { get; } =
        [.. Enumerable.Range(0, NetworkParameters.Layers).Select(layer => With(nodes.Where(node => node.Layer == layer), NodeRole.Mix))];

    public IReadOnlyList<NodeInfo> StorageCouriers { get; } = With(nodes, NodeRole.StorageCourier);

    public IReadOnlyList<NodeInfo> ComputeCouriers { get; } = With(nodes, NodeRole.ComputeCourier);

    public IReadOnlyList<NodeInfo> Replicas { get; } = With(nodes, NodeRole.Replica);

    /// <summary>Whether a packet can cross the mixes.</summary>
    public bool IsRoutable => Gateways.Count > 0 && Layers.All(layer => layer.Count > 0);

    /// <summary>Whether a box can be stored.</summary>
    public bool IsUsable => IsRoutable && StorageCouriers.Count > 0 && Replicas.Count >= 2;

    public NodeInfo? Find(Id32 id) => _byId.GetValueOrDefault(id);

    private static NodeInfo[] With(IEnumerable<NodeInfo> nodes, NodeRole role) => [.. nodes.Where(node => node.Role == role)];
}
