using Funion.Client;
using Funion.Protocol;
using static Funion.Actors.Hocon;

namespace Funion.Node;

/// <summary>What a network publishes, for its nodes and clients alike: the <c>funion.network</c> section.</summary>
internal sealed record NetworkFile(NetworkAnchor Anchor, NetworkParameters Parameters)
{
    public const string Name = "network.conf";

    /// <summary>For a node that has not been told of a network yet.</summary>
    public static NetworkFile Empty { get; } = new(new([], []), new());

    /// <summary>Takes the section from any file that has one: a network's, a client's or a node's.</summary>
    public static NetworkFile Load(string path) =>
        Read(SettingsSection.Root(HoconReader.Read(path), "funion", "akka").Section("funion", [.. NodeSettings.Sections, "client"]));

    public static NetworkFile Read(SettingsSection funion)
    {
        SettingsSection network = AnchorSettings.Open(funion);
        NetworkAnchor anchor = AnchorSettings.Read(network);
        return anchor.Authorities.FirstOrDefault(authority => authority.Link is null) is { } unreachable
            ? throw network.Fault("authorities", $"gives no address for {unreachable.Name}, which a node needs. Use the network's {Name}.")
            : new(anchor, ParameterSettings.Read(network));
    }

    public static string Entry(AuthorityInfo authority) =>
        $"{{ name = {Quote(authority.Name)}, key = \"{Convert.ToHexStringLower(authority.IdentityKey)}\", {Fields(authority.Link!)} }}";

    public static string Entry(PeerAddress gateway) => $"{{ {Fields(gateway)} }}";

    public string ToHocon() => $$"""
        # What a network publishes. Its nodes include this file, and a client can use it as its client.conf.
        funion.network {
          # A directory counts when more than two thirds of these have signed it.
          authorities = [{{Lines(Anchor.Authorities.Select(Entry))}}
          ]

          # Where a client asks for its first directory.
          gateways = [{{Lines(Anchor.Gateways.Select(Entry))}}
          ]

          # What the authorities vote for, where it is not the default. All others take it from the signed directory.
          parameters {{{Lines(ParameterSettings.Spell(Parameters).Except(ParameterSettings.Spell(new())).Select(set => $"{set.Key} = {set.Value}"))}}
          }
        }

        """;

    private static string Fields(PeerAddress peer) => $"address = {Quote(peer.Address)}, pin = \"{peer.Pin.ToHex()}\"";

    private static string Lines(IEnumerable<string> lines) => string.Concat(lines.Select(line => $"\n    {line}"));
}
