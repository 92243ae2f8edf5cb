using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class JobScenarios : FunionTestKit
{
    [Theory]
    [InlineData(false, 7_500, 7_500, 1 + 1)]
    [InlineData(false, 20_000, 40_000, 3 + 6)]
    [InlineData(true, TwoBoxes, TwoBoxes, 2 + 2)]
    public void A_job_of_several_boxes_each_way_arrives_whole(bool postQuantum, int promptLength, int answerLength, int boxes)
    {
        var (prompt, reply) = (Text(promptLength), string.Concat(Text(answerLength).Reverse()));
        var network = StartNetwork(Light with { PostQuantum = postQuantum, Engine = seen => new(seen == prompt ? reply : "another prompt", Seconds(0.5)) });
        var written = network.Nodes.Collect(SightKind.BoxWritten);
        var answer = network.AddClient("alice").Submit(prompt, answerLength, Seconds(1)).Finish();

        Assert.Equal((reply, 1), (answer.Text, answer.Attempts));
        Assert.Equal(Enumerable.Repeat(2, boxes), written.GroupBy(box => box.BoxId(), box => box.Sight.Node).Select(holders => holders.Distinct().Count()));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_job_succeeds_with_half_of_all_echoes_lost(int seed)
    {
        var network = StartNetwork(Light with { Seed = seed });
        var (alice, counts, dropped) = (network.AddClient("alice"), new Dictionary<(string, string), int>(), 0);

        // One request in four and one reply in three, of the compute courier too: half of all echoes.
        network.Tap(frame =>
        {
            var (link, oneIn) = ((frame.From, frame.To), frame.To.StartsWith("gateway", StringComparison.Ordinal) ? 4 : 3);
            if (frame.Link == LinkType.Client && (counts[link] = counts.GetValueOrDefault(link) + 1) % oneIn == 1)
            {
                frame.Drop();
                dropped++;
            }
        });
        Assert.Equal(Text(TwoBoxes), alice.Submit(Text(TwoBoxes), TwoBoxes, Seconds(1)).Finish().Text);
        Assert.True(dropped > 15);
    }

    [Fact]
    public void Clients_and_nodes_warn_while_too_many_of_their_loops_are_lost()
    {
        var network = StartNetwork(Light with { Gateways = 1, Mixes = 4, ComputeRate = 2.5, StorageCouriers = 1, Replicas = 2 });
        var alice = network.AddClient("alice");
        var blocked = network.Listing().Layers.MaxBy(layer => layer.Count)[0].Name;
        List<TestNode> loopers = [.. network.All("gateway"), .. network.All("compute"), .. network.Listing().Layers.Where(layer => layer.Count == 1).Select(layer => network[layer[0].Name])];
        List<Func<bool>> warn = [() => alice.Warnings.WarnsOfLoops(), .. loopers.Select(node => (Func<bool>)(() => node.Warnings.WarnsOfLoops()))];
        network.RunFor(Seconds(60));
        Assert.DoesNotContain(warn, warns => warns());

        using (network.Tap(frame => (frame.To == blocked && frame.Link == LinkType.Mix ? frame : null)?.Drop()))
        {
            RunUntil(() => warn.TrueForAll(warns => warns()));
        }

        RunUntil(() => !warn.Exists(warns => warns()));

        void RunUntil(Func<bool> condition)
        {
            for (var second = 0; !condition(); second++)
            {
                Assert.True(second < 300);
                network.RunFor(Seconds(1));
            }
        }
    }
}
