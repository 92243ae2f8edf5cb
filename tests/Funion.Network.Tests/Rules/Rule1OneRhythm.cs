using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;
using static Funion.Network.Tests.Statistics;

namespace Funion.Network.Tests;

/// <summary>One run with two clients: <c>idle</c> has no work, and <c>busy</c> has more than its slots can carry.</summary>
public sealed class IdleAndBusyRun
{
    public IdleAndBusyRun()
    {
        using var network = new TestNetwork(Light with { Mixes = 6, ClientRate = 8, ComputeRate = 12 });
        var (_, busy) = (network.AddClient("idle"), network.AddClient("busy"));
        (Tracer, Parameters) = (new(network), network.Parameters());
        Frames = network.Observe(frame => frame.Link is LinkType.Client or LinkType.Mix);
        for (var i = 0; i < 100; i++)
        {
            busy.Submit(Text(30_000), maxTokens: 8);
        }

        network.RunFor(Seconds(60));
    }

    internal Tracer Tracer { get; }

    internal NetworkParameters Parameters { get; }

    internal List<(TimeSpan Time, string From, string To, int Size)> Frames { get; }
}

public sealed class Rule1OneRhythm(IdleAndBusyRun run) : IClassFixture<IdleAndBusyRun>
{
    [Fact]
    public void Every_packet_frame_has_one_size() => Assert.Equal([31_082], run.Frames.Select(frame => frame.Size).Distinct());

    [Theory]
    [InlineData("idle", 0, 0)]
    [InlineData("busy", 0.6, 1)]
    [InlineData("compute-1", 0.2, 1)]
    public void Sends_are_Poisson_at_the_published_rate_idle_or_busy(string sender, double leastReal, double mostReal)
    {
        var rate = sender == "compute-1" ? run.Parameters.ComputeRate : run.Parameters.ClientRate;
        AssertPoisson(run.Frames.Where(frame => frame.From == sender && frame.To.StartsWith("gateway", StringComparison.Ordinal)).Select(frame => frame.Time), rate, 350);
        Assert.InRange(run.Tracer.EchoesOf(sender).Average(echo => echo.Request.KindCase == ServiceRequest.KindOneofCase.None ? 0 : 1), leastReal, mostReal);
    }

    [Theory]
    [InlineData("idle")]
    [InlineData("busy")]
    public void Destinations_and_hops_have_one_spread_idle_or_busy(string sender)
    {
        var echoes = run.Tracer.EchoesOf(sender);
        AssertShare(echoes.Select(echo => echo.Service.Node == "compute-1"), 1 - run.Parameters.StorageShare, 350);
        AssertShare(echoes.Select(echo => echo.Service.Node == "storage-1"), run.Parameters.StorageShare / 2, 350);
        foreach (var hop in (int[])[1, 2, 3, 5, 6, 7])
        {
            var mixes = echoes.Where(echo => echo.Stays.Count > hop).Select(echo => echo.Stays[hop].Node).ToList();
            AssertShare(mixes.Select(mix => mix == mixes[0]), 0.5, 300);
        }
    }

    [Theory]
    [InlineData("idle")]
    [InlineData("busy")]
    public void Each_of_the_nine_hops_delays_exponentially_idle_or_busy(string sender)
    {
        var whole = run.Tracer.EchoesOf(sender).Where(echo => echo.Began < Seconds(52)).ToList();
        Assert.All(whole, echo => Assert.Equal(9, echo.Stays.Count));
        for (var hop = 0; hop < 9; hop++)
        {
            var window = hop == 4 ? run.Parameters.ServiceWindow : TimeSpan.Zero;
            AssertExponential(whole.Select(echo => echo.Stays[hop].Left.Single() - echo.Stays[hop].Arrived - window), run.Parameters.MeanDelay, 300);
        }

        // All stays together, loops among them, would show a much smaller bias.
        var mixes = run.Tracer.Stays.Where(stay => stay.Node.StartsWith("mix", StringComparison.Ordinal) && stay.Arrived < Seconds(55) && stay.Left.Count > 0);
        AssertExponential(mixes.Select(stay => stay.Left.Single() - stay.Arrived), run.Parameters.MeanDelay, 8_000);
    }

    [Fact]
    public void A_packet_is_built_ahead_of_its_slot()
    {
        using var simulator = new Simulator(0);
        List<TimeSpan> leads = [];
        using var slots = new PoissonSlots(simulator.NewClock(), simulator.Random, () => 10, _ =>
        {
            var built = simulator.Now;
            return () => leads.Add(simulator.Now - built);
        });
        slots.Start();
        simulator.RunUntil(() => leads.Count >= 100, Seconds(60));
        Assert.All(leads, lead => Assert.True(lead >= Seconds(0.01)));
    }

    [Theory]
    [InlineData(typeof(SystemRandom))]
    [InlineData(typeof(Route))]
    [InlineData(typeof(EchoSender))]
    [InlineData(typeof(MixRole))]
    public void No_part_of_the_network_uses_a_guessable_generator(Type inAssembly)
    {
        using var file = new PEReader(File.OpenRead(inAssembly.Assembly.Location));
        var metadata = file.GetMetadataReader();
        var used = metadata.TypeReferences.Select(metadata.GetTypeReference).Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}").ToList();
        Assert.Contains("System.Object", used);
        Assert.DoesNotContain("System.Random", used);
        Assert.DoesNotContain("Akka.Util.ThreadLocalRandom", used);
    }
}
