namespace Funion.Node;

internal enum NodeState
{
    Starting,

    /// <summary>Waiting to become a member of its operator's cluster.</summary>
    Joining,

    Running,
    Draining,

    /// <summary>Its actor system died, and it starts again whole.</summary>
    Restarting,
}

/// <summary>What <c>funion status</c> and the health checks show of one process.</summary>
internal sealed record NodeStatus
{
    public required string Name { get; init; }

    public required ProcessRole Role { get; init; }

    /// <summary>What an authority admits. A worker has none.</summary>
    public string? Id { get; init; }

    public required int Pid { get; init; }

    public required NodeState State { get; init; }

    /// <summary>Whether it does its job: a node is listed, an authority holds a signed directory, a worker is in its cluster.</summary>
    public bool Ready { get; init; }

    public bool InDirectory { get; init; }

    /// <summary>Why it is not ready, and what to do about it.</summary>
    public string? Reason { get; init; }

    /// <summary>Of the directory that it holds.</summary>
    public ulong? Epoch { get; init; }

    /// <summary>How many nodes that directory lists.</summary>
    public int DirectoryNodes { get; init; }

    /// <summary>The models that the directory lists for this node.</summary>
    public IReadOnlyList<string> Models { get; init; } = [];

    public string? ClusterAddress { get; init; }

    public int ClusterMembers { get; init; }

    public int Restarts { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>As coarse as the metrics.</summary>
    public IReadOnlyDictionary<string, long> Counters { get; init; } = new Dictionary<string, long>();
}
