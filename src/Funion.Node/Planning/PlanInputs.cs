using Funion.Protocol;

namespace Funion.Node;

/// <summary>The load that a network must carry, and what one of its machines can do.</summary>
internal sealed record PlanInputs(int Clients, double JobsPerMinute)
{
    public TimeSpan Bucket { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>One way, on every link.</summary>
    public TimeSpan LinkLatency { get; init; } = TimeSpan.FromMilliseconds(40);

    /// <summary>Of one node, in each direction.</summary>
    public double NodeMegabits { get; init; } = 1000;

    /// <summary>The top rate of one node's processors, as the mix benchmark prints it.</summary>
    public double NodePackets { get; init; } = 6000;

    public NetworkParameters Parameters { get; init; } = new();
}

/// <summary>How many nodes of each role there are.</summary>
internal sealed record NetworkShape(int MixesPerLayer, int Gateways, int StorageCouriers, int ComputeCouriers, int Replicas)
{
    public int Nodes => (NetworkParameters.Layers * MixesPerLayer) + Gateways + StorageCouriers + ComputeCouriers + Replicas;
}
