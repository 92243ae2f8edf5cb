using Akka.Actor;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Everything that an authority takes from the outside.</summary>
internal sealed record AuthorityOptions
{
    /// <summary>One of the anchor's keys.</summary>
    public required KeyPair Identity { get; init; }

    /// <summary>Every authority, each of the others with its link.</summary>
    public required NetworkAnchor Anchor { get; init; }

    public required NetworkParameters Parameters { get; init; }

    /// <summary>Nodes that are admitted from the start, by id, each in one role.</summary>
    public IReadOnlyDictionary<Id32, NodeRole> AllowList { get; init; } = new Dictionary<Id32, NodeRole>();

    /// <summary>While there is no current document, how long to wait for one more admitted node before going on without it.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(10);

    public required Func<Props, string, IActorRef> Spawn { get; init; }

    public required IClock Clock { get; init; }

    public required IRandom Random { get; init; }

    public required ICipherSuite Ciphers { get; init; }

    public required ITransport Transport { get; init; }

    /// <summary>Opens a journal by name.</summary>
    public required Func<string, IJournal> Journal { get; init; }
}
