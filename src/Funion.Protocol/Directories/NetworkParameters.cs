using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>The timing and sizes that everyone in a network shares. The directory publishes them.</summary>
internal sealed record NetworkParameters
{
    public const int Layers = 3;

    public PacketProfile Profile { get; init; } = PacketProfile.X25519;

    public int UserPayload { get; init; } = 30_000;

    public TimeSpan MeanDelay { get; init; } = TimeSpan.FromSeconds(0.2);

    /// <summary>The longest delay in mean delays. One draw in 10^12 reaches it, so it does not bend the distribution.</summary>
    public double MaxDelayFactor { get; init; } = 27.6;

    /// <summary>Send slots a second.</summary>
    public double ClientRate { get; init; } = 2.5;

    /// <summary>Send slots a second.</summary>
    public double ComputeRate { get; init; } = 20;

    /// <summary>The share of slots that go to storage couriers; the rest go to compute couriers.</summary>
    public double StorageShare { get; init; } = 2.0 / 3;

    /// <summary>Loops a second of each mix.</summary>
    public double MixLoopRate { get; init; } = 0.5;

    public TimeSpan BucketSpacing { get; init; } = TimeSpan.FromSeconds(0.2);

    /// <summary>Frames a second on each storage link, in each direction.</summary>
    public double StorageLinkRate { get; init; } = 40;

    /// <summary>Four link slots, four link latencies, a commit and a margin.</summary>
    public TimeSpan ServiceWindow { get; init; } = TimeSpan.FromSeconds(0.25);

    public TimeSpan BoxLifetime { get; init; } = TimeSpan.FromHours(2);

    public TimeSpan Epoch { get; init; } = TimeSpan.FromMinutes(20);

    public TimeSpan MaxDelay => MeanDelay * MaxDelayFactor;

    public TimeSpan StorageSlot => TimeSpan.FromSeconds(1 / StorageLinkRate);

    /// <summary>When an intermediate answers: the holder's round trip and commit fit before it, and the way back after it.</summary>
    public TimeSpan IntermediateOffset => (ServiceWindow / 2) + StorageSlot;

    /// <summary>Loops a second of each gateway: enough to cover every link between two layers in each mean delay.</summary>
    public double GatewayLoopRate(int mixesPerLayer, int gateways) =>
        Math.Max(MixLoopRate, mixesPerLayer * mixesPerLayer * Math.Log(mixesPerLayer) / gateways / MeanDelay.TotalSeconds);

    /// <summary>With the window that its link rate and a one-way latency need. The commit and the margin get 150 ms.</summary>
    public NetworkParameters WithWindowFor(TimeSpan linkLatency) => this with { ServiceWindow = ((StorageSlot + linkLatency) * 4) + TimeSpan.FromMilliseconds(150) };

    public ISphinx Sphinx(ICipherSuite ciphers) => ciphers.Sphinx(Profile, UserPayload);
}
