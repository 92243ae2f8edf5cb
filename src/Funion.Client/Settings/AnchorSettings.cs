using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>The <c>funion.network</c> section, which a network publishes and which its nodes and clients read alike.</summary>
internal static class AnchorSettings
{
    public const int MaxAuthorities = 64;

    private const int IdentityKeySize = 32;

    /// <summary>Clients take the parameters from the signed directory, so only nodes read those of the file.</summary>
    public static SettingsSection Open(SettingsSection funion) => funion.Section("network", "authorities", "gateways", "parameters");

    public static NetworkAnchor Read(SettingsSection network)
    {
        List<AuthorityInfo> authorities = [];
        foreach (SettingsSection entry in network.Sections("authorities", "name", "key", "address", "pin"))
        {
            AuthorityInfo authority = new(entry.Required("name"), entry.Hex("key", IdentityKeySize), entry["address"] is null ? null : Peer(entry));
            if (authorities.Any(other => other.IdentityKey.AsSpan().SequenceEqual(authority.IdentityKey)))
            {
                throw entry.Fault("key", "is listed twice, which would give one authority two votes. Remove one entry.");
            }

            authorities.Add(authority);
            if (authorities.Count > MaxAuthorities)
            {
                throw network.Fault("authorities", $"has more than {MaxAuthorities} entries. Use the file that the network published.");
            }
        }

        return authorities.Count > 0
            ? new(authorities, [.. network.Sections("gateways", "address", "pin").Select(Peer)])
            : throw network.Fault("authorities", "names no authority. Copy the list from the file that the network published.");
    }

    private static PeerAddress Peer(SettingsSection entry) =>
        new(entry.Address("address") ?? throw entry.Missing("address"), Id32.From(entry.Hex("pin", Id32.Size)));
}
