using Akka.Actor;

namespace Funion.Actors;

/// <summary>How one process takes part in its operator's cluster. The defaults make a cluster of one, on a free loopback port.</summary>
internal sealed record ClusterOptions
{
    public const string SystemName = "funion";
    public const string Protocol = "akka.ssl.tcp";

    /// <summary>The cluster role of a process that holds the node's identity. Only these host entities and count in a split.</summary>
    public const string NodeRole = "node";

    public const string WorkerRole = "worker";

    /// <summary>Starts a cluster role that names where a process takes links, so that each can list all of them in the directory.</summary>
    public const string LinkRolePrefix = "link=";

    public string Host { get; init; } = "127.0.0.1";

    public int Port { get; init; }

    /// <summary>Where the other members reach this one, if that is not where it listens.</summary>
    public string? PublicHost { get; init; }

    public int? PublicPort { get; init; }

    /// <summary>Only the first may found the cluster. With none, this process does.</summary>
    public IReadOnlyList<Address> Seeds { get; init; } = [];

    public bool IsWorker { get; init; }

    /// <summary>The <c>host:port</c> that this process advertises to the mixnet.</summary>
    public string? LinkAddress { get; init; }

    public IEnumerable<string> Roles => IsWorker ? [WorkerRole] : LinkAddress is null ? [NodeRole] : [NodeRole, LinkRolePrefix + LinkAddress];

    /// <summary>How long a member may be silent before it counts as unreachable.</summary>
    public TimeSpan HeartbeatPause { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>How long a split must last before the smaller side is downed.</summary>
    public TimeSpan StableAfter { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>Where the members are remembered across restarts. Null forgets them.</summary>
    public string? MembersFile { get; init; }

    /// <summary>Where Petabridge.Cmd listens, on loopback, if it is started.</summary>
    public int? PbmPort { get; init; }

    /// <summary>Takes a full Akka address, or <c>host:port</c>.</summary>
    public static Address? ParseAddress(string text) =>
        Address.TryParse(text.Contains("://", StringComparison.Ordinal) ? text : $"{Protocol}://{SystemName}@{text}", out Address? address)
        && address is { Protocol: Protocol, System: SystemName, Port: > 0 and <= ushort.MaxValue }
            ? address
            : null;
}
