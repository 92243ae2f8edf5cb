namespace Funion.Protocol;

/// <summary>An authority as a configuration file names it. Clients need only its key; nodes also dial it.</summary>
internal sealed record AuthorityInfo(string Name, byte[] IdentityKey, PeerAddress? Link = null);

/// <summary>What a node or client trusts before it has a directory: the authorities and, for a client, gateways to ask first.</summary>
internal sealed record NetworkAnchor(IReadOnlyList<AuthorityInfo> Authorities, IReadOnlyList<PeerAddress> Gateways)
{
    /// <summary>More than two thirds: any two such sets share an honest authority.</summary>
    public int Quorum => (2 * Authorities.Count / 3) + 1;
}
