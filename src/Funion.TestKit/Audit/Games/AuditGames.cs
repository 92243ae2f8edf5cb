using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>The five games. In each, the jobs are as large and as unlike as the time allows, since that helps the observer.</summary>
internal static class AuditGames
{
    private static readonly Flaw[] ClientDefences =
        [Flaw.NoClientCover, Flaw.NoReplyToCover, Flaw.NoFramePadding, Flaw.NoFixedRate, Flaw.NoDestinationFirst];

    /// <summary>The demo's network with a smaller payload, which changes no time and no count, since jobs are sized in boxes.</summary>
    public static SimulatedNetworkOptions Demo { get; } = new() { Ciphers = StandInCiphers.Instance, Parameters = new() { UserPayload = 8_000 } };

    /// <summary>One node of each kind and layer: nobody's packets are spread over other routes.</summary>
    private static SimulatedNetworkOptions Small { get; } = Demo with { Gateways = 1, Mixes = 3, StorageCouriers = 1, ComputeCouriers = 1, Replicas = 3 };

    /// <summary>With the least cover from others: no loops, and a compute courier that sends no more than a client.</summary>
    private static SimulatedNetworkOptions Quiet { get; } =
        Small with { Replicas = 2, Parameters = Demo.Parameters with { ComputeRate = Demo.Parameters.ClientRate, MixLoopRate = 0 } };

    /// <summary>With hops so short that most packets can be followed from end to end, so that mixing cannot hide a client's flaw.</summary>
    private static SimulatedNetworkOptions Transparent { get; } =
        Quiet with { Parameters = Quiet.Parameters with { MeanDelay = TimeSpan.FromMilliseconds(5) } };

    public static AuditGame Activity { get; } = new(
        "activity",
        new(Quiet, Clients: 1, Vantage.Wire, TimeSpan.FromSeconds(26)),
        stage => ranAJob =>
        {
            if (ranAJob)
            {
                stage.Submit(0, new(6, 4, 0.4));
            }
        },
        [.. ClientDefences, Flaw.NoComputeCover, Flaw.NoLinkDecoys],
        Flaw.SlightlyFaster);

    public static AuditGame Sender { get; } = new(
        "sender",
        new(Transparent, Clients: 2, Vantage.Wire, TimeSpan.FromSeconds(26)),
        stage => first => stage.Submit(first ? 0 : 1, new(16, 1, 0.4)),
        ClientDefences,
        Flaw.RarelyAByteShort);

    /// <summary>Both clients submit inputs of one size at one moment, so to cross their outputs is to cross their jobs.</summary>
    public static AuditGame Pairing { get; } = new(
        "pairing",
        new(Transparent, Clients: 2, Vantage.Wire, TimeSpan.FromSeconds(30)),
        stage => crossed =>
        {
            stage.Submit(crossed ? 1 : 0, new(1, 1, 0.4));
            stage.Submit(crossed ? 0 : 1, new(1, 24, 4));
        },
        ClientDefences,
        Flaw.SlightlyFaster);

    public static AuditGame Timing { get; } = new(
        "timing",
        new(Small, Clients: 1, Vantage.WireAnd(NodeRole.StorageCourier, NodeRole.Replica), TimeSpan.FromSeconds(18)),
        stage => isLong => stage.Submit(0, new(1, 4, 3) { IsLong = isLong }),
        [Flaw.NoReleaseAtEdge, Flaw.NoFixedBoxCount],
        Flaw.SlightlyLateRelease);

    /// <summary>The disks are slow and every read finds its box, so that a read and a write are as unlike as they can be.</summary>
    public static AuditGame Courier { get; } = new(
        "courier",
        new(Small, Clients: 1, new(EveryLink: false, party => party.Role == NodeRole.StorageCourier), TimeSpan.FromSeconds(7))
        {
            CommitTime = TimeSpan.FromMilliseconds(60),
        },
        LoneEnvelope.Challenger,
        [Flaw.NoEnvelopePadding, Flaw.NoReplyPadding, Flaw.NoBodySeal, Flaw.NoFixedOffset],
        Flaw.SometimesAMillisecondLate);

    public static IReadOnlyList<AuditGame> All { get; } = [Activity, Sender, Pairing, Timing, Courier];
}
