using Akka.Actor;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Everything that a role takes from the outside. A process passes in real parts, and the test kit virtual ones.</summary>
internal sealed record NodeContext
{
    public required Id32 Id { get; init; }

    /// <summary>Letters, digits and hyphens, so that it can be part of an actor's name.</summary>
    public required string Name { get; init; }

    /// <summary>Starts one of this node's top-level actors, under a name that is unique within the node.</summary>
    public required Func<Props, string, IActorRef> Spawn { get; init; }

    public required IEntityHost Entities { get; init; }

    public required IClock Clock { get; init; }

    public required IRandom Random { get; init; }

    public required ICipherSuite Ciphers { get; init; }

    public required ITransport Transport { get; init; }

    public required IDirectorySource Directory { get; init; }

    public required IKeyRing Keys { get; init; }

    /// <summary>Opens one of this node's journals by name.</summary>
    public required Func<string, IJournal> Journal { get; init; }

    public NodeCounters Counters { get; init; } = new();
}
