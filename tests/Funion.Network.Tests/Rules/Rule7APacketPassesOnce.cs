using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule7APacketPassesOnce : FunionTestKit
{
    [Fact]
    public void A_replayed_packet_is_dropped_at_every_hop()
    {
        var network = StartNetwork(Light);
        var alice = network.AddClient("alice");
        var (tracer, dropped, replays) = (new Tracer(network), network.Nodes.Collect(SightKind.Replayed), 0);
        using (network.Tap(Replay))
        {
            Assert.Equal("hello", alice.Submit("hello").Finish().Text);
        }

        network.RunFor(Seconds(1));
        Assert.Equal(replays, dropped.Count);
        Assert.Equal(["compute", "gateway", "mix", "storage"], dropped.Select(drop => drop.Sight.Node.Split('-')[0]).Distinct().Order());
        Assert.All(tracer.Stays, stay => Assert.InRange(stay.Left.Count, 0, 1));

        void Replay(Frame frame)
        {
            if (frame.Link == LinkType.Mix || (frame.Link == LinkType.Client && frame.To.StartsWith("gateway", StringComparison.Ordinal)))
            {
                frame.Replay(Seconds(0.5));
                replays++;
            }
        }
    }

    [Theory]
    [InlineData("mix-1", "kill", 0, SightKind.Replayed)]
    [InlineData("mix-1", "stop", 0, SightKind.Replayed)]
    [InlineData("gateway-1", "kill", 0, SightKind.Replayed)]
    [InlineData("storage-1", "kill", 0, SightKind.Replayed)]
    [InlineData("mix-1", "kill", 1, SightKind.Replayed)]
    [InlineData("mix-1", "kill", 2, SightKind.Invalid)]
    public void A_packet_does_not_pass_again_after_a_restart_or_in_a_later_epoch(string name, string how, int epochsLater, SightKind expected)
    {
        var network = StartNetwork(Light with { Gateways = 1, Epoch = Seconds(10) });
        var (node, saved) = (network[name], new Queue<byte[]>());
        using (network.Tap(frame => (frame.To == name && frame.Link == LinkType.Mix && saved.Count < 3 ? saved : null)?.Enqueue(frame.Bytes.ToArray())))
        {
            network.RunUntil(() => saved.Count == 3, Seconds(9));
            network.RunFor(Seconds(0.01));
        }

        (how == "stop" ? node : null)?.Stop();
        node.Restart();
        network.RunFor(Seconds(10 * epochsLater));

        // The old links died with the process, so the saved packets take the place of new ones, and the rest are held back.
        var (dropped, passed) = (new[] { node }.Collect(expected), new[] { node }.Collect(SightKind.Unwrapped));
        network.Tap(frame =>
        {
            if (frame.To == name && frame.Link == LinkType.Mix && saved.TryDequeue(out var packet))
            {
                frame.Replace(packet);
            }
            else if (frame.To == name && frame.Link is LinkType.Mix or LinkType.Client)
            {
                frame.Drop();
            }
        });
        var afterThoseInFlight = network.Now + Seconds(0.001);
        network.RunUntil(() => saved.Count == 0, Seconds(15));
        network.RunFor(Seconds(0.01));
        Assert.Equal((3, 0), (dropped.Count, passed.Count(packet => packet.Sight.Time > afterThoseInFlight)));
    }
}
