using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static System.TimeSpan;

namespace Funion.Network.Tests;

public sealed class GatewayLimitTests
{
    private static SimulatedMixnet Start() => new(QuickNetwork.Options with { Gateways = 1, ComputeCouriers = 1 });

    private static SimulatedMixnet StartWithShortEpochs() => new(DirectoryScenes.Small with
    {
        Authorities = 1,
        ComputeCouriers = 1,
        Parameters = DirectoryScenes.Small.Parameters with { UserPayload = 8000, ComputeRate = 12, StorageLinkRate = 5, ServiceWindow = FromSeconds(1) },
    });

    private static int PacketSize(SimulatedMixnet net) => net.Network.Parameters.Sphinx(net.Network.Options.Ciphers).Geometry.PacketSize;

    private static Stranger Dial(SimulatedMixnet net, string node, LinkKind kind, int? frameSize = null, Id32 token = default)
    {
        var stranger = new Stranger();
        net.Network.Links.AddClient("stranger").Dial(net.Network[node].Link, new(kind, frameSize ?? PacketSize(net), token), stranger);
        net.Network.RunFor(FromMilliseconds(20));
        return stranger;
    }

    [Fact]
    public void AFloodIsCutToTheClientsRateAndCostsOthersNothing()
    {
        using var net = Start();
        var alice = net.AddClient("alice");
        var flooder = Dial(net, "gateway-1", LinkKind.Client);
        var job = alice.RunAsync(net.Text([1]), null, default);

        for (int tick = 0; tick < 100; tick++)
        {
            Enumerable.Range(0, 50).ToList().ForEach(_ => flooder.Link.Send(new byte[PacketSize(net)]));
            net.Network.RunFor(FromMilliseconds(100));
        }

        // What gets past the limit is unwrapped, and counted as invalid.
        Assert.InRange(net.Network["gateway-1"].Context.Counters[NodeCounter.PacketsInvalid], 70, ClientLinks.Burst + (10 * ClientLinks.RateFactor * 2.5));
        Assert.Equal(1, net.Finish(job).Attempts);
        Assert.Equal(0, alice.Status.Traffic.LostEchoes);
    }

    [Fact]
    public void ASilentClientIsSentAwayAndAnIdleOneIsNot()
    {
        using var net = Start();
        var alice = net.AddClient("alice");
        var silent = Dial(net, "gateway-1", LinkKind.Client);
        Assert.True(silent.IsOpen);

        net.Network.RunFor(FromSeconds(75));

        Assert.False(silent.IsOpen);
        Assert.Equal(0, alice.Status.Traffic.LostEchoes);
    }

    [Fact]
    public void AComputeCourierThatConnectsBeforeItIsListedLosesNothing()
    {
        using var net = StartWithShortEpochs();
        var courier = net.Network.Add(NodeRole.ComputeCourier, admit: false);
        net.Network.RunFor(FromSeconds(30));
        Assert.InRange(courier.Context.Counters[NodeCounter.LoopsSent], 20, 110);

        _ = net.Network["authority-1"].Authority.Admit(courier.Id, NodeRole.ComputeCourier);
        net.Network.RunUntilReady();
        var before = courier.Context.Counters[NodeCounter.LoopsSent];
        net.Network.RunFor(FromSeconds(30));

        Assert.InRange(courier.Context.Counters[NodeCounter.LoopsSent] - before, 250, 450);
        Assert.Equal(0, courier.Context.Counters[NodeCounter.LoopsLost]);
    }

    [Theory]
    [InlineData(10, 5)]
    [InlineData(2.5, 40)]
    public void OpenLinksFollowRatesThatTheAuthoritiesRaise(double clientRate, double storageLinkRate)
    {
        using var net = StartWithShortEpochs();
        var alice = net.AddClient("alice");
        net.Network.Parameters = net.Network.Parameters with { ClientRate = clientRate, StorageLinkRate = storageLinkRate };
        net.Network["authority-1"].Restart();
        net.Network.RunUntil(() => net.Network.Listing().Parameters == net.Network.Parameters, FromSeconds(90));
        net.Network.RunFor(FromSeconds(25));

        var job = alice.RunAsync(net.Text([1], 1), null, default);
        net.Network.RunFor(FromSeconds(20));

        Assert.Equal(0, alice.Status.Traffic.LostEchoes);
        Assert.True(job.IsCompletedSuccessfully);
    }

    [Fact]
    public void ATokenInUseCannotBeTakenOver()
    {
        using var net = Start();

        var (first, second) = (Dial(net, "gateway-1", LinkKind.Client), Dial(net, "gateway-1", LinkKind.Client));

        Assert.Equal((true, false), (first.IsOpen, second.IsOpen));
    }

    [Theory]
    [InlineData("gateway-1", 2, 1000)]
    [InlineData("gateway-1", 1, null)]
    [InlineData("mix-1", 1, null)]
    [InlineData("mix-1", 2, null)]
    [InlineData("replica-1", 3, 8000)]
    public void AStrangerGetsNoLinkButAClientsOfTheRightSize(string node, int kind, int? frameSize)
    {
        using var net = Start();

        Assert.False(Dial(net, node, (LinkKind)kind, frameSize).IsOpen);
    }

    [Fact]
    public void TheUnwrapQueueServesAQuietLinkAheadOfAFlood()
    {
        var queue = new FairQueue<string>(mostFromOne: 3, mostInAll: 3);
        FairQueue<string>.Source flood = new(), quiet = new();

        Assert.Equal([true, true, true, false], Enumerable.Range(0, 4).Select(_ => queue.TryAdd(flood, "flood")));
        Assert.Equal([true, false], Enumerable.Range(0, 2).Select(_ => queue.TryAdd(quiet, "quiet")));
        Assert.Equal(["flood", "quiet", "flood", "flood"], Enumerable.Range(0, 4).Select(_ => queue.Take()));
    }

    private sealed class Stranger : ILinkHandler
    {
        public ILink Link { get; private set; }

        public bool IsOpen { get; private set; }

        public bool Opened(ILink link)
        {
            Link = link;
            return IsOpen = true;
        }

        public void Received(ILink link, byte[] frame)
        {
        }

        public void Closed(ILink link, string reason) => IsOpen = false;
    }
}
