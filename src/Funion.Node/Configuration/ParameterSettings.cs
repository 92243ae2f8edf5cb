using System.Globalization;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>The <c>funion.network.parameters</c> section: what the authorities vote for.</summary>
internal static class ParameterSettings
{
    private const double Day = 86_400;

    public static NetworkParameters Read(SettingsSection network)
    {
        NetworkParameters usual = new();
        SettingsSection set = network.Section("parameters", [.. Spell(usual).Select(setting => setting.Key)]);
        NetworkParameters parameters = new()
        {
            Profile = set.Choice<PacketProfile>("profile") ?? usual.Profile,
            Epoch = set.Duration("epoch", DirectoryLimits.ShortestEpoch.TotalSeconds, DirectoryLimits.LongestEpoch.TotalSeconds) ?? usual.Epoch,
            UserPayload = set.Whole("user-payload", 4096, 1 << 16) ?? usual.UserPayload,
            MeanDelay = set.Duration("mean-delay", 0.001, 60) ?? usual.MeanDelay,
            MaxDelayFactor = set.Number("max-delay-factor", 1, 100) ?? usual.MaxDelayFactor,
            ClientRate = set.Number("client-rate", 0.001, 10_000) ?? usual.ClientRate,
            ComputeRate = set.Number("compute-rate", 0.001, 10_000) ?? usual.ComputeRate,
            StorageShare = set.Number("storage-share", 0.01, 0.99) ?? usual.StorageShare,
            MixLoopRate = set.Number("mix-loop-rate", 0, 10_000) ?? usual.MixLoopRate,
            BucketSpacing = set.Duration("bucket-spacing", 0.001, 60) ?? usual.BucketSpacing,
            StorageLinkRate = set.Number("storage-link-rate", 0.1, 10_000) ?? usual.StorageLinkRate,
            ServiceWindow = set.Duration("service-window", 0.001, 60) ?? usual.ServiceWindow,
            BoxLifetime = set.Duration("box-lifetime", 1, 30 * Day) ?? usual.BoxLifetime,
        };
        string? fault = DirectoryRules.Fault(parameters)
            ?? (parameters.ServiceWindow < 4 * parameters.StorageSlot ? "service-window must hold four slots of storage-link-rate" : null);
        return fault is null ? parameters : throw network.Fault("parameters", $"cannot be used: {fault}.");
    }

    /// <summary>Each setting's key, and its value as a file has it.</summary>
    public static IEnumerable<(string Key, string Value)> Spell(NetworkParameters parameters) =>
    [
        ("profile", Spelling.Hyphenate(parameters.Profile)),
        ("epoch", Seconds(parameters.Epoch)),
        ("user-payload", Number(parameters.UserPayload)),
        ("mean-delay", Seconds(parameters.MeanDelay)),
        ("max-delay-factor", Number(parameters.MaxDelayFactor)),
        ("client-rate", Number(parameters.ClientRate)),
        ("compute-rate", Number(parameters.ComputeRate)),
        ("storage-share", Number(parameters.StorageShare)),
        ("mix-loop-rate", Number(parameters.MixLoopRate)),
        ("bucket-spacing", Seconds(parameters.BucketSpacing)),
        ("storage-link-rate", Number(parameters.StorageLinkRate)),
        ("service-window", Seconds(parameters.ServiceWindow)),
        ("box-lifetime", Seconds(parameters.BoxLifetime)),
    ];

    private static string Number(double value) => value.ToString(CultureInfo.InvariantCulture);

    private static string Seconds(TimeSpan time) => $"{Number(time.TotalSeconds)}s";
}
