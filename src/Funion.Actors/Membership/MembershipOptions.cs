using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Everything that a node's membership takes from the outside.</summary>
internal sealed record MembershipOptions
{
    /// <summary>An Ed25519 key. Its digest is the node's id.</summary>
    public required KeyPair Identity { get; init; }

    /// <summary>Of the key that <see cref="Transport"/> shows.</summary>
    public required Id32 LinkPin { get; init; }

    public required string Name { get; init; }

    public required NodeRole Role { get; init; }

    /// <summary>The advertised <c>host:port</c> of each of the node's processes. Asked every second, on any thread.</summary>
    public required Func<IReadOnlyList<string>> Addresses { get; init; }

    /// <summary>Every authority, each with its link.</summary>
    public required NetworkAnchor Anchor { get; init; }

    public required IClock Clock { get; init; }

    public required IRandom Random { get; init; }

    public required ICipherSuite Ciphers { get; init; }

    public required ITransport Transport { get; init; }

    /// <summary>The caller disposes it, after the membership.</summary>
    public required IKeyStore KeyStore { get; init; }
}

/// <param name="InDirectory">Whether the current document lists the node, with keys that it can use.</param>
/// <param name="Reason">One line: why not, or what threatens its place. Null if all is well.</param>
/// <param name="HasLeft">After <see cref="Membership.Leave"/>: every authority that can be reached knows.</param>
internal sealed record MembershipStatus(bool InDirectory, string? Reason, bool HasLeft = false);
