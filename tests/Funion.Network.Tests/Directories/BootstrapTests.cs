using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class BootstrapTests
{
    [Theory]
    [InlineData(1, false, 1.5)]
    [InlineData(2, false, 3)]
    [InlineData(4, false, 3)]
    [InlineData(4, true, 3)]
    [InlineData(7, false, 3)]
    public void A_new_network_is_usable_at_once(int authorities, bool postQuantum, double virtualSeconds)
    {
        var model = Model("toy", 100_000);
        var parameters = new NetworkParameters { Profile = postQuantum ? PacketProfile.PostQuantum : PacketProfile.X25519 };
        using var network = new SimulatedNetwork(new() { Authorities = authorities, Models = [model], Parameters = parameters });
        var client = network.AddClient("client").Directory;
        network.RunUntil(() => network.IsReady && client.IsReady, Seconds(virtualSeconds));

        Assert.Equal(network.TrueEpoch().Number, client.Current.Epoch);
        Assert.Equal(parameters, client.Current.Parameters);
        Assert.Equal(network.AllowList.Keys.Order(), client.Current.Nodes.Select(node => node.Id));
        Assert.Equal([2, 2, 2], client.Current.Layers.Select(layer => layer.Count));
        Assert.Equal(model.Tokenizer, client.Tokenizer(model.Offer.TokenizerDigest.Value));
        Assert.Null(network["mix-1"].Membership.Status.Reason);
    }

    [Theory]
    [InlineData(1, 0.1)]
    [InlineData(1, 0.6)]
    [InlineData(1, 300.3)]
    [InlineData(4, 0.1)]
    [InlineData(4, 0.6)]
    [InlineData(4, 1.1)]
    [InlineData(4, 20)]
    [InlineData(4, 300.3)]
    public void A_network_that_starts_just_before_a_vote_or_an_epoch_ends_is_usable_at_once_and_stays_so(int authorities, double secondsLeft)
    {
        var offset = Seconds(-secondsLeft);
        using var network = new SimulatedNetwork(Small with { Authorities = authorities, Parameters = new(), Configure = node => node.ClockOffset = offset });
        var client = network.AddClient("client", offset).Directory;
        network.RunUntil(() => network.IsReady && client.IsReady, Seconds(4));
        Assert.False(network.Simulator.TryRunUntil(() => !network.IsReady || !client.IsReady, Seconds(secondsLeft + 10)));
        Assert.Equal(network.TrueEpoch().Number, client.Current.Epoch);
    }

    [Fact]
    public void The_first_document_waits_a_short_while_for_a_missing_node_and_no_longer()
    {
        using var network = new SimulatedNetwork(Small with { Mixes = 4, Parameters = new() });
        network["mix-4"].Kill();
        network.RunFor(Seconds(9));
        Assert.Contains("7 of 8 admitted nodes", network["authority-1"].Authority.Status.Fault);
        Assert.Contains("no current document", network["mix-1"].Membership.Status.Reason);
        network.RunUntil(() => network.IsReady, Seconds(5));
        Assert.Equal(7, network.Listing().Nodes.Count);
    }

    [Fact]
    public void No_document_is_spent_on_a_network_that_cannot_store_a_box()
    {
        using var network = new SimulatedNetwork(Small with { Parameters = new() });
        network["replica-2"].Kill();
        network.RunFor(Seconds(40));
        Assert.Contains("at least two replicas", network["authority-1"].Authority.Status.Fault);
        network["replica-2"].Restart();
        network.RunUntil(() => network.IsReady, Seconds(3));
    }

    [Fact]
    public void The_first_document_waits_longer_for_a_model_to_load()
    {
        using var network = new SimulatedNetwork(Small with { Authorities = 1, ComputeCouriers = 1, Parameters = new() });
        network.RunFor(Seconds(60));
        Assert.Contains("no model yet", network["compute-1"].Membership.Status.Reason);
        network["compute-1"].Membership.Offer([Model("late")]);
        network.RunUntil(() => network.IsReady, Seconds(2));
        Assert.Equal("late", network.Listing().ComputeCouriers.Single().Models.Single().Profile.Name);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void The_network_is_back_at_once_after_all_authorities_were_down(int authorities)
    {
        using var network = Ready(Small with { Authorities = authorities, Mixes = 6 });
        var layers = network.Listing().Nodes.Select(node => (node.Id, node.Layer)).ToList();
        network.With(NodeRole.Authority).ToList().ForEach(authority => authority.Kill());
        network.RunEpochs(4);
        Assert.Null(network.Listing());
        Assert.Contains("reaches 0 of", network["mix-1"].Membership.Status.Reason);

        network.With(NodeRole.Authority).ToList().ForEach(authority => authority.Restart());
        network.RunUntil(() => network.IsReady, Seconds(4));
        Assert.Equal(layers, network.Listing().Nodes.Select(node => (node.Id, node.Layer)));
    }

    [Fact]
    public void Two_of_four_authorities_make_no_document()
    {
        using var network = new SimulatedNetwork(Small);
        network["authority-1"].Kill();
        network["authority-2"].Kill();
        network.RunFor(Seconds(25));
        Assert.All(network.Nodes, node => Assert.Empty(node.Directory.Known));
        Assert.Contains("Only 2 of the 3", network["authority-3"].Authority.Status.Fault);
    }

    [Fact]
    public void A_seed_decides_every_frame()
    {
        Assert.Equal(Trace(5), Trace(5));
        Assert.NotEqual(Trace(5), Trace(6));

        static List<(TimeSpan, string, string, Id32)> Trace(int seed)
        {
            List<(TimeSpan, string, string, Id32)> trace = [];
            using var network = new SimulatedNetwork(Small with { Seed = seed });
            network.Links.Tap += flight => trace.Add((flight.Time, flight.From, flight.To, Id32.Sha256(flight.Frame)));
            network.AddClient("client");
            network.RunEpochs(1);
            return trace;
        }
    }
}
