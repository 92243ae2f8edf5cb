using Funion.Protocol;

namespace Funion.Client;

/// <summary>What the directory itself shows to be too small to hide anyone. It cannot show how many others are online.</summary>
internal static class CrowdWarning
{
    private const int LeastMixesInLayer = 3;
    private const int LeastHosts = 10;

    public static string? Of(NetworkDirectory directory)
    {
        int hosts = directory.Nodes.Select(node => node.Addresses[0][..node.Addresses[0].LastIndexOf(':')]).Distinct(StringComparer.OrdinalIgnoreCase).Count();
        int narrowest = directory.Layers.Min(layer => layer.Count);
        return hosts == 1 ? "Every node of this network runs on one machine, so it hides nobody."
            : hosts < LeastHosts || narrowest < LeastMixesInLayer
                ? $"This network is too small to hide anyone well: it has {hosts} machines, and {narrowest} mixes in its narrowest layer."
            : null;
    }
}
