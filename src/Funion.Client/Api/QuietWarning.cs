using Funion.Protocol;

namespace Funion.Client;

/// <summary>No client can see how many others are online, so this counts only the traffic that the directory promises.</summary>
internal static class QuietWarning
{
    private const double LeastPackets = 4;

    public static string? Of(NetworkDirectory directory)
    {
        if (!directory.IsRoutable)
        {
            return null;
        }

        // An echo crosses each layer twice and a loop at least once. A mix holds what arrives in one mean delay.
        (NetworkParameters parameters, int widest) = (directory.Parameters, directory.Layers.Max(layer => layer.Count));
        double rate = (directory.Gateways.Count * parameters.GatewayLoopRate(widest, directory.Gateways.Count))
            + (directory.Layers.Sum(layer => layer.Count) * parameters.MixLoopRate)
            + (2 * directory.ComputeCouriers.Count * parameters.ComputeRate);
        double held = rate / widest * parameters.MeanDelay.TotalSeconds;
        return held < LeastPackets
            ? $"This network may be too quiet to hide anyone: without other users, a mix holds about {held:0.#} packets at a time."
            : null;
    }
}
