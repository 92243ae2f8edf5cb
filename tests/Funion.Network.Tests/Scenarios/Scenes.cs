using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>What the scenarios and the rules' tests share.</summary>
internal static class Scenes
{
    /// <summary>The demo's network with less cover, which is most of a run's cost. Narrow layers need fewer loops of the gateways.</summary>
    public static readonly TestNetworkOptions Light = new() { Mixes = 3, ComputeCouriers = 1, ComputeRate = 5 };

    /// <summary>Fills one box and most of a second.</summary>
    public const int TwoBoxes = 12_000;

    public static TimeSpan Seconds(double seconds) => TimeSpan.FromSeconds(seconds);

    /// <summary>Text in which no stretch repeats, so that boxes out of order would show.</summary>
    public static string Text(int length) => string.Concat(Enumerable.Range(0, length).Select(i => $"{i} "))[..length];

    public static NetworkParameters Parameters(this TestNetwork network) => network.Mixnet.Network.Parameters;

    public static NetworkDirectory Listing(this TestNetwork network) => network["gateway-1"].Simulated.Directory.Current;

    public static IEnumerable<TestNode> All(this TestNetwork network, string role) =>
        network.Nodes.Where(node => node.Name.StartsWith(role, StringComparison.Ordinal));

    public static void WatchAll(this IEnumerable<TestNode> nodes, Action<Sight> watcher) => nodes.ToList().ForEach(node => node.Watch(watcher));

    /// <summary>A list that fills with the sights of one kind, and their bytes, as the network runs.</summary>
    public static List<(Sight Sight, byte[] Bytes)> Collect(this IEnumerable<TestNode> nodes, SightKind kind)
    {
        List<(Sight, byte[])> seen = [];
        nodes.WatchAll(sight =>
        {
            if (sight.Kind == kind)
            {
                seen.Add((sight, sight.Bytes.ToArray()));
            }
        });
        return seen;
    }

    /// <summary>A list that fills with all that an observer of the chosen links sees.</summary>
    public static List<(TimeSpan Time, string From, string To, int Size)> Observe(this TestNetwork network, Func<Frame, bool> chosen)
    {
        List<(TimeSpan, string, string, int)> seen = [];
        network.Tap(frame =>
        {
            if (chosen(frame))
            {
                seen.Add((frame.Time, frame.From, frame.To, frame.Size));
            }
        });
        return seen;
    }

    public static Id32 BoxId(this (Sight Sight, byte[] Bytes) seen) => Id32.From(seen.Bytes.AsSpan(0, Id32.Size));

    public static bool WarnsOfLoops(this IReadOnlyList<string> warnings) => warnings.Any(warning => warning.Contains("loops did not return"));
}
