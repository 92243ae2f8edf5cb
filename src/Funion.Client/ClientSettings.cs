using Funion.Protocol;

namespace Funion.Client;

/// <summary>What a client needs to go online.</summary>
/// <param name="Anchor">Whom it trusts, and which gateways it asks first.</param>
/// <param name="CacheFolder">For the last directory and the tokenizers. Null keeps nothing on disk.</param>
internal sealed record ClientSettings(NetworkAnchor Anchor, string? CacheFolder = null)
{
    /// <summary>Reads a <c>client.conf</c>.</summary>
    /// <exception cref="FunionException">It names the file, the line and what is wrong there.</exception>
    public static ClientSettings Load(string path)
    {
        HoconObject file = HoconReader.Read(path);
        if (file.Fields.GetValueOrDefault("funion") is HoconObject section && section.Fields.ContainsKey("node"))
        {
            throw new FunionException(FunionError.InvalidInput, $"{path} configures a node. Give the network's client.conf instead.");
        }

        SettingsSection funion = SettingsSection.Root(file, "funion").Section("funion", "network", "client");
        SettingsSection network = AnchorSettings.Open(funion);
        NetworkAnchor anchor = AnchorSettings.Read(network);
        return anchor.Gateways.Count > 0
            ? new(anchor, funion.Section("client", "cache").Path("cache"))
            : throw network.Fault("gateways", "names no gateway. Copy the list from the file that the network published.");
    }
}
