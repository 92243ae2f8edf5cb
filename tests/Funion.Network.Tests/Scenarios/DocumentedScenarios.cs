using Funion.TestKit;

namespace Funion.Network.Tests;

public sealed class DocumentedScenarios : FunionTestKit
{
    [Fact]
    public void A_job_survives_the_death_of_its_compute_courier()
    {
        var network = StartNetwork(new() { Seed = 1, ComputeRate = 5, Engine = prompt => new(prompt.ToUpperInvariant(), TimeSpan.FromSeconds(0.5)) });
        var job = network.AddClient("alice").Submit("what is a mixnet?");

        TestNode? busy = null;
        foreach (var node in network.Nodes)
        {
            node.Watch(sight => busy ??= sight.Kind == SightKind.Prompt ? node : null);
        }

        network.RunUntil(() => busy is not null, limit: TimeSpan.FromMinutes(1));
        busy!.Kill();

        var answer = job.Finish();
        Assert.Equal("WHAT IS A MIXNET?", answer.Text);
        Assert.True(answer.Attempts > 1);
    }

    [Fact]
    public void A_gateway_drops_a_replayed_packet()
    {
        var network = StartNetwork(new() { Gateways = 1 });
        network.AddClient("alice");
        network["gateway-1"].Watch(sight =>
        {
            if (sight.Kind == SightKind.Replayed)
            {
                TestActor.Tell(sight, TestActor);
            }
        });

        var replayed = 0;
        network.Tap(frame =>
        {
            if (frame is { From: "alice", Link: LinkType.Client } && replayed++ == 0)
            {
                frame.Replay(after: TimeSpan.FromSeconds(1));
            }
        });
        network.RunUntil(() => replayed > 0, limit: TimeSpan.FromMinutes(1));
        network.RunFor(TimeSpan.FromSeconds(2));

        ExpectMsg<Sight>(sight => sight.Node == "gateway-1");
    }

    [Fact]
    public void The_wire_does_not_show_how_long_the_model_took()
    {
        Assert.Equal(Observe(takes: 0.1), Observe(takes: 2.9));

        List<string> Observe(double takes)
        {
            var network = StartNetwork(new() { ComputeRate = 5, Engine = prompt => new("yes", TimeSpan.FromSeconds(takes)) });
            var alice = network.AddClient("alice");
            var seen = new List<string>();
            network.Tap(frame => seen.Add($"{frame.Time} {frame.From} {frame.To} {frame.Size}"));
            alice.Submit("is it safe?", bucket: TimeSpan.FromSeconds(3)).Finish();
            return seen;
        }
    }
}
