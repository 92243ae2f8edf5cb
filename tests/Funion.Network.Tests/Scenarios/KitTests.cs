using Akka.Event;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class KitTests : FunionTestKit
{
    [Fact]
    public void A_seed_decides_every_byte()
    {
        Assert.Equal(Run(1), Run(1));
        Assert.NotEqual(Run(1), Run(2));

        int Run(int seed)
        {
            var (network, hash) = (StartNetwork(Light with { Seed = seed }), new HashCode());
            network.Tap(frame =>
            {
                hash.Add(frame.ToString());
                hash.AddBytes(frame.Link == LinkType.Storage ? frame.Bytes[..256] : frame.Bytes);
            });
            network.AddClient("alice").Submit("hello").Finish();
            return hash.ToHashCode();
        }
    }

    [Fact]
    public void A_delayed_frame_arrives_late_a_dropped_one_never_and_a_disposed_tap_or_watcher_is_gone()
    {
        var network = StartNetwork(Light with { Gateways = 1 });
        network.AddClient("alice");
        var (sent, received) = (new List<Frame>(), new List<Sight>());
        var watcher = network["gateway-1"].Watch(sight => received.AddRange(sight is { Kind: SightKind.Received, Peer: "alice" } ? [sight] : []));
        using (network.Tap(Meddle))
        {
            network.RunUntil(() => received.Count > 0, Seconds(30));
        }

        Assert.Equal(sent[0].Time + Seconds(5.001), received.Single().Time);
        var meddled = sent.Count;
        network.RunUntil(() => received.Count == 3, Seconds(30));
        watcher.Dispose();
        network.RunFor(Seconds(3));
        Assert.Equal((meddled, 3), (sent.Count, received.Count));
        Assert.Throws<InvalidOperationException>(sent[0].Drop);
        Assert.Throws<InvalidOperationException>(() => received[0].Bytes.Length);

        void Meddle(Frame frame)
        {
            if (frame.From == "alice")
            {
                sent.Add(frame);
                frame.Delay(Seconds(5));
                (sent.Count > 1 ? frame : null)?.Drop();
            }
        }
    }

    [Theory]
    [InlineData("stop")]
    [InlineData("kill")]
    [InlineData("cut off")]
    public void A_node_that_is_down_carries_nothing_until_it_is_back(string how)
    {
        var network = StartNetwork(Light);
        var (alice, mix) = (network.AddClient("alice"), network["mix-1"]);
        (Action down, Action up) = how switch { "stop" => (mix.Stop, mix.Restart), "kill" => (mix.Kill, mix.Restart), _ => ((Action)mix.CutOff, (Action)mix.Reconnect) };
        down();
        var (job, passed) = (alice.Submit("hello"), new[] { mix }.Collect(SightKind.Unwrapped));
        network.RunFor(Seconds(10));
        Assert.Empty(passed);
        Assert.Equal((how == "cut off", false), (mix.IsRunning, job.IsFinished));

        up();
        Assert.Equal("hello", job.Finish().Text);
        Assert.NotEmpty(passed);
    }

    [Fact]
    public void A_client_that_was_cut_off_collects_its_answer_and_one_that_is_disposed_falls_silent()
    {
        var network = StartNetwork(Light);
        var (alice, prompts) = (network.AddClient("alice"), network.Nodes.Collect(SightKind.Prompt));
        var job = alice.Submit("héllo");
        network.RunUntil(() => prompts.Count > 0, Seconds(30));
        Assert.Equal("héllo"u8.ToArray(), prompts[0].Bytes);
        alice.CutOff();
        network.RunFor(Seconds(8));
        Assert.False(job.IsFinished);
        alice.Reconnect();
        Assert.Equal("héllo", job.Finish().Text);

        var abandoned = alice.Submit("again");
        alice.Dispose();
        var frames = network.Observe(frame => frame.From == "alice");
        network.RunFor(Seconds(3));
        Assert.Empty(frames);
        Assert.Equal(FunionError.Unavailable, Assert.Throws<FunionException>(abandoned.Finish).Error);
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Assert.Contains("Mixes must be between 3", Assert.Throws<FunionException>(() => StartNetwork(new() { Mixes = 2 })).Message);
        Assert.Contains("epoch", Assert.Throws<FunionException>(() => StartNetwork(new() { Epoch = Seconds(1) })).Message);
        var network = StartNetwork(Light with { Engine = _ => throw new DivideByZeroException() });
        var alice = network.AddClient("alice");
        Assert.Contains("mix-3", Assert.Throws<KeyNotFoundException>(() => network["mix-7"]).Message);
        Assert.Throws<ArgumentException>(() => network.AddClient("alice"));
        Assert.Throws<ArgumentException>(() => network.AddClient("mix-1"));
        Assert.Throws<FunionException>(() => alice.Submit(""));
        Assert.Throws<TimeoutException>(() => network.RunUntil(() => false, Seconds(1)));
        Assert.Throws<DivideByZeroException>(alice.Submit("hello").Finish);
        network.Dispose();
        Assert.Throws<ObjectDisposedException>(() => network.RunFor(Seconds(1)));
    }

    [Fact]
    public void What_the_nodes_log_reaches_an_event_filter()
    {
        var network = StartNetwork(Light);
        EventFilter.Warning("from a node").ExpectOne(() => network.Mixnet.Simulator.System.Log.Warning("from a node"));
    }

    [Fact]
    public void The_public_types_are_few() => Assert.Equal(
        ["EngineReply", "Frame", "FunionTestKit", "LinkType", "Sight", "SightKind", "TestAnswer", "TestClient", "TestJob", "TestNetwork", "TestNetworkOptions", "TestNode"],
        typeof(TestNetwork).Assembly.GetExportedTypes().Select(type => type.Name).Order(StringComparer.Ordinal));
}
