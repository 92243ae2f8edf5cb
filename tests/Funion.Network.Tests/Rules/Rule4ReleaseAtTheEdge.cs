using Funion.Protocol;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule4ReleaseAtTheEdge : FunionTestKit
{
    private static readonly TimeSpan Bucket = Seconds(5);

    [Fact]
    public void A_result_an_overflow_and_an_error_all_leave_at_the_edge_and_look_alike()
    {
        var quick = Run(new("yes", Seconds(0.01)), null);
        Assert.Equal(quick, Run(new(Text(TwoBoxes), Bucket - Seconds(0.01)), null));
        Assert.Equal(quick, Run(new("late", Bucket + Seconds(3)), FunionError.Overflow));
        Assert.Equal(quick, Run(new("out of memory", Seconds(1)) { Fails = true }, FunionError.JobFailed));

        List<(TimeSpan, string, string, int)> Run(EngineReply reply, FunionError? expected)
        {
            var network = StartNetwork(Light with { ComputeRate = 10, Engine = _ => reply });
            var (alice, tracer, wire) = (network.AddClient("alice"), new Tracer(network), network.Observe(_ => true));
            var (prompts, written) = (network.Nodes.Collect(SightKind.Prompt), network.Nodes.Collect(SightKind.BoxWritten));
            var job = alice.Submit("hello", TwoBoxes, Bucket);
            network.RunUntil(() => prompts.Count > 0, Seconds(60));
            var (began, engine) = (network.Now, network.Mixnet.Workers("compute-1")[0].Engine);
            network.RunFor(Bucket + Seconds(0.001));
            Assert.Equal(0, engine.Running);
            Assert.Equal(expected, ((FunionException)Record.Exception(job.Finish))?.Error);

            // One read may have been built already as the input arrived. From the edge on, the output takes each slot that fits.
            var toStorage = tracer.EchoesOf("compute-1").Where(echo => echo.Service.Node != "compute-1" && echo.Began > began + PoissonSlots.Lead + Seconds(0.001)).ToList();
            Assert.All(toStorage.Where(echo => echo.Began < began + Bucket), echo => Assert.Null(echo.Request.Envelope));
            Assert.Contains(toStorage, echo => echo.Request.Envelope is not null && echo.Began <= toStorage.First(IsBuiltAfterTheEdge).Began);
            Assert.Equal(1 + 2, written.DistinctBy(box => box.BoxId()).Count());
            return wire;

            bool IsBuiltAfterTheEdge(Journey echo) => echo.Began > began + Bucket + PoissonSlots.Lead + Seconds(0.001);
        }
    }

    [Fact]
    public void A_finished_job_holds_its_place_until_its_edge()
    {
        var network = StartNetwork(Light with { JobsPerWorker = 1 });
        var (alice, bob, prompts) = (network.AddClient("alice"), network.AddClient("bob"), network.Nodes.Collect(SightKind.Prompt));
        alice.Submit("quick work in a long bucket", bucket: Seconds(20));
        network.RunUntil(() => prompts.Count > 0, Seconds(60));

        Assert.True(bob.Submit("next").Finish().Attempts > 1);
        Assert.True(prompts[1].Sight.Time >= prompts[0].Sight.Time + Seconds(20));
    }

    [Fact]
    public void A_ticket_rounds_its_bucket_and_counts_up_the_ladder()
    {
        var network = StartNetwork(Light with { ClientRate = 10 });
        var (alice, tickets) = (network.AddClient("alice"), network.All("compute").Collect(SightKind.Opened));

        // Exactly, these would take 5 and 6 boxes, and buckets 30 and 31.
        alice.Submit(Text(33_000), maxTokens: 3_300);
        alice.Submit(Text(42_000), maxTokens: 3_450);
        network.RunUntil(() => tickets.Count == 2, Seconds(60));

        var terms = Assert.Single(tickets.Select(ticket => Ticket.Parse(ticket.Bytes).Terms).Distinct());
        Assert.Equal((32u, 6u, 49_152u, 49_152u), (terms.Bucket, terms.InputBoxes, terms.PromptTokens, terms.TotalTokens));
    }
}
