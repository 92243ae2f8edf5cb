using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>The shape and timing of a <see cref="TestNetwork"/>. The defaults are the demo's.</summary>
public sealed record TestNetworkOptions
{
    private static readonly NetworkParameters Defaults = new();

    /// <summary>Decides every key, route and delay. The same seed and the same script give the same run.</summary>
    public long Seed { get; init; }

    /// <summary>From 1 to 32.</summary>
    public int Authorities { get; init; } = 1;

    /// <summary>At least 1.</summary>
    public int Gateways { get; init; } = 2;

    /// <summary>In all three layers together; at least 3.</summary>
    public int Mixes { get; init; } = 6;

    /// <summary>At least 1.</summary>
    public int StorageCouriers { get; init; } = 2;

    /// <summary>At least 1. Each has one worker.</summary>
    public int ComputeCouriers { get; init; } = 2;

    /// <summary>At least 2.</summary>
    public int Replicas { get; init; } = 4;

    /// <summary>Whether packets use X-Wing instead of X25519.</summary>
    public bool PostQuantum { get; init; }

    /// <summary>Of one hop.</summary>
    public TimeSpan MeanDelay { get; init; } = Defaults.MeanDelay;

    /// <summary>A client's send slots a second.</summary>
    public double ClientRate { get; init; } = Defaults.ClientRate;

    /// <summary>A compute courier's send slots a second. Most of a test's real time goes to these.</summary>
    public double ComputeRate { get; init; } = Defaults.ComputeRate;

    /// <summary>Whole seconds, from 10 s to 6 h. A network starts as an epoch does.</summary>
    public TimeSpan Epoch { get; init; } = Defaults.Epoch;

    /// <summary>How many jobs a worker has room for. A courier declines more.</summary>
    public int JobsPerWorker { get; init; } = 64;

    /// <summary>Called with each prompt that reaches a worker. The default gives the prompt back in a tenth of a second.</summary>
    public Func<string, EngineReply> Engine { get; init; } = prompt => new(prompt, TimeSpan.FromSeconds(0.1));

    /// <summary>Reaches what is not public.</summary>
    internal Func<SimulatedNetworkOptions, SimulatedNetworkOptions> Tune { get; init; } = options => options;

    /// <exception cref="FunionException">No such network could carry a job.</exception>
    internal SimulatedNetworkOptions ToSimulated()
    {
        NetworkParameters parameters = Defaults with
        {
            Profile = PostQuantum ? PacketProfile.PostQuantum : PacketProfile.X25519,
            MeanDelay = MeanDelay,
            ClientRate = ClientRate,
            ComputeRate = ComputeRate,
            Epoch = Epoch,
        };
        string? fault = Outside(nameof(Authorities), Authorities, 1, DirectoryLimits.Authorities) ?? Outside(nameof(Gateways), Gateways, 1)
            ?? Outside(nameof(Mixes), Mixes, NetworkParameters.Layers) ?? Outside(nameof(StorageCouriers), StorageCouriers, 1)
            ?? Outside(nameof(ComputeCouriers), ComputeCouriers, 1) ?? Outside(nameof(Replicas), Replicas, Placement.Copies)
            ?? Outside(nameof(JobsPerWorker), JobsPerWorker, 1, 1 << 16) ?? DirectoryRules.Fault(parameters);
        return fault is not null ? throw new FunionException(FunionError.InvalidInput, $"The test network cannot start: {fault}.") : Tune(new()
        {
            Seed = Seed,
            Authorities = Authorities,
            Gateways = Gateways,
            Mixes = Mixes,
            StorageCouriers = StorageCouriers,
            ComputeCouriers = ComputeCouriers,
            Replicas = Replicas,
            Parameters = parameters,
        });
    }

    private static string? Outside(string name, int value, int least, int most = 200) =>
        value >= least && value <= most ? null : $"{name} must be between {least} and {most}";
}
