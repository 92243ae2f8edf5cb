using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using Google.Protobuf;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class MembershipTests
{
    [Fact]
    public void Across_epochs_keys_change_layers_stay_and_nobody_is_ever_without_a_document()
    {
        using var network = Ready(Small with { Mixes = 7, ComputeCouriers = 1, Models = [Model("toy")] });
        var client = network.AddClient("client").Directory;
        network.RunUntil(() => client.IsReady, Seconds(1));
        var (first, seen, keys) = (client.Current, new Dictionary<ulong, ByteString>(), new HashSet<string>());
        for (var epoch = 0; epoch < 6; epoch++)
        {
            var next = network.TrueEpoch().Next;
            var gap = network.Simulator.TryRunUntil(() => !network.IsReady || !client.IsReady, next.Start - network["mix-1"].Clock.UtcNow - Seconds(1));
            Assert.False(gap);
            Assert.True(client.Holds(next));
            network.RunTo(next.Start);
            Assert.All(network.Nodes.Where(node => node.Role != NodeRole.Authority), node => Assert.Equal(next.Number, node.Directory.Current.Epoch));
            Assert.Equal(next.Number, client.Current.Epoch);
            Assert.Equal(first.Nodes.Select(node => (node.Id, node.Layer)), client.Current.Nodes.Select(node => (node.Id, node.Layer)));
            Assert.All(client.Current.Nodes.SelectMany(node => new[] { node.MixKey, node.SealingKey }).Where(key => key.Length > 0),
                key => Assert.True(keys.Add(Convert.ToHexString(key))));
            network.AssertOneDirectory(seen);
        }
    }

    [Theory]
    [InlineData(30)]
    [InlineData(-30)]
    public void Clocks_that_are_thirty_seconds_off_do_no_harm_under_the_default_epoch(int offset)
    {
        using var network = new SimulatedNetwork(Small with
        {
            Parameters = new(),
            Configure = node => node.ClockOffset = Seconds(node.Name is "mix-1" or "gateway-1" or "authority-2" ? offset : node.Name == "mix-2" ? -offset : 0),
        });
        network["authority-1"].Kill();
        var client = network.AddClient("client", Seconds(-offset)).Directory;
        network.RunUntil(() => network.IsReady && client.IsReady, Seconds(45));
        var sphinx = network.Parameters.Sphinx(CipherSuite.Real);
        for (var step = 0; step < 2 * 60 + 5; step++)
        {
            Assert.False(network.Simulator.TryRunUntil(() => !network.IsReady || !client.IsReady, Seconds(20)));
            foreach (var mix in client.Current.Layers.SelectMany(layer => layer))
            {
                var packet = KeyRingTests.Packet(sphinx, mix.MixKey, network.Simulator.Random);
                Assert.Equal(Actors.PacketVerdict.Accepted, network[mix.Name].Membership.Keys.Unwrap(sphinx, packet, out _));
            }
        }
    }

    [Fact]
    public void A_replica_opens_a_lane_for_as_long_as_a_box_lives_across_a_restart_and_then_never_again()
    {
        using var network = Ready(Small with { Authorities = 1 });
        var (replica, listed) = (network["replica-1"], network.Listing());
        var lane = Sealing.Seal(CipherSuite.Real.Kem, listed.Find(replica.Id).SealingKey, "test", [7], network.Simulator.Random, out _);

        // The lane may have been sealed in its epoch's last moment.
        network.RunTo(network.TrueEpoch().End + network.Parameters.BoxLifetime);
        replica.Restart();
        network.RunUntilReady();
        Assert.Equal([7], replica.Membership.Keys.Open(listed.Epoch, "test", lane).Plaintext);

        network.RunEpochs(2);
        Assert.Null(replica.Membership.Keys.Open(listed.Epoch, "test", lane));
        replica.ClockOffset = -(network.Parameters.BoxLifetime + (3 * Epoch));
        replica.Restart();
        network.RunFor(Seconds(2));
        Assert.Null(replica.Membership.Keys.Open(listed.Epoch, "test", lane));
    }

    [Fact]
    public void A_node_whose_clock_is_far_off_says_so_and_loses_no_key()
    {
        using var network = Ready(Small);
        var (replica, listed) = (network["replica-1"], network.Listing());
        var sealedBytes = Sealing.Seal(CipherSuite.Real.Kem, listed.Find(replica.Id).SealingKey, "test", [7], network.Simulator.Random, out _);
        replica.ClockOffset = TimeSpan.FromDays(20_000);
        network.RunFor(Seconds(5));
        replica.Restart();
        network.RunFor(Seconds(5));
        Assert.Contains("ahead of", replica.Membership.Status.Reason);

        replica.ClockOffset = TimeSpan.Zero;
        network.RunUntil(() => network.IsReady, Seconds(3));
        Assert.Equal([7], replica.Membership.Keys.Open(listed.Epoch, "test", sealedBytes).Plaintext);
    }

    [Fact]
    public void A_stranger_is_pending_until_admitted_and_an_admission_survives_a_restart()
    {
        using var network = Ready(Small with { Mixes = 5 });
        var thinnest = network.Listing().Layers.Index().Single(layer => layer.Item.Count == 1).Index;
        var (mix, authorities) = (network.Add(NodeRole.Mix, admit: false), network.With(NodeRole.Authority).ToList());
        _ = authorities[0].Authority.Admit(mix.Id, NodeRole.Mix);
        network.RunEpochs(2);
        Assert.Null(network.Listing().Find(mix.Id));
        Assert.Contains($"not admitted by authority-2, authority-3, authority-4", mix.Membership.Status.Reason);
        Assert.Contains(mix.Id.ToHex(), mix.Membership.Status.Reason);
        Assert.Equal((mix.Id, "mix-6"), authorities[1].Authority.Status.Pending.Select(node => (node.Id, node.Name)).Single());

        var admissions = authorities.Select(authority => authority.Authority.Admit(mix.Id, NodeRole.Mix)).ToList();
        network.RunUntil(() => admissions.All(admission => admission.IsCompletedSuccessfully), Seconds(1));
        authorities.ForEach(authority => authority.Restart());
        network.RunEpochs(1);
        Assert.Equal(thinnest, network.Listing().Find(mix.Id).Layer);
        network.RunFor(Seconds(1));
        Assert.Empty(authorities[1].Authority.Status.Pending);
        Assert.Contains(new(mix.Id, NodeRole.Mix, "mix-6", IsListed: true), authorities[1].Authority.Status.Admitted);
    }

    [Fact]
    public void A_node_cannot_take_a_role_that_it_was_not_admitted_to()
    {
        using var network = Ready(Small with { Authorities = 1 });
        var replica = network.Add(NodeRole.Replica, admit: false);
        _ = network["authority-1"].Authority.Admit(replica.Id, NodeRole.Mix);
        network.RunEpochs(2);
        Assert.Null(network.Listing().Find(replica.Id));
        Assert.Contains("another role", replica.Membership.Status.Reason);
    }

    [Fact]
    public void Nodes_that_die_leave_or_are_revoked_drop_out_and_an_emptied_layer_is_refilled()
    {
        using var network = Ready(Small with { Mixes = 6, Replicas = 3 });
        var (doomed, others) = (network.Listing().Layers[1].Select(mix => network[mix.Name]).ToList(), network.Listing().Layers[2]);
        doomed[0].Kill();
        network.With(NodeRole.Authority).ToList().ForEach(authority => authority.Authority.Revoke(doomed[1].Id));
        network.RunFor(Seconds(0.1));
        network.With(NodeRole.Authority).ToList().ForEach(authority => authority.Restart());
        network["replica-3"].Membership.Leave();
        network.RunEpochs(1);

        Assert.True(network["replica-3"].Membership.Status.HasLeft);
        Assert.Equal([1, 1, 2], network.Listing().Layers.Select(layer => layer.Count));
        Assert.Equal(others.Select(mix => mix.Id), network.Listing().Layers[2].Select(mix => mix.Id));
        Assert.All(doomed.Append(network["replica-3"]), gone => Assert.Null(network.Listing().Find(gone.Id)));
    }

    [Fact]
    public void A_node_that_goes_silent_drops_out_and_returns()
    {
        using var network = Ready(Small with { Mixes = 4 });
        var mix = network["mix-4"];
        network.RunFor(Seconds(5));
        mix.Transport.CutOff();
        network.RunEpochs(2);
        Assert.Null(network.Listing().Find(mix.Id));
        mix.Transport.Reconnect();
        network.RunEpochs(1);
        Assert.True(network.IsReady);
        network.Remove(mix);
        Assert.Null(network.Listing().Find(mix.Id));
    }

    [Theory]
    [InlineData(4, true)]
    [InlineData(4, false)]
    [InlineData(1, true)]
    public void A_killed_mix_is_back_within_a_second_with_an_authority_dead_and_still_drops_what_it_passed(int authorities, bool keepsDocuments)
    {
        using var network = Ready(Small with { Authorities = authorities });
        var (mix, sphinx) = (network["mix-1"], network.Parameters.Sphinx(CipherSuite.Real));
        var key = network.Listing().Find(mix.Id).MixKey;
        var packet = KeyRingTests.Packet(sphinx, key, network.Simulator.Random);
        Assert.Equal(Actors.PacketVerdict.Accepted, mix.Membership.Keys.Unwrap(sphinx, packet.ToArray(), out _));

        network["authority-1"].Transport.CutOff();
        mix.Kill();
        if (!keepsDocuments)
        {
            mix.KeyStore.Write("documents", [1, 2, 3]);
        }

        mix.Restart();
        network.RunUntil(() => mix.Membership.Status.InDirectory, Seconds(1));
        Assert.Equal(Actors.PacketVerdict.Replayed, mix.Membership.Keys.Unwrap(sphinx, packet, out _));
        Assert.Equal(Actors.PacketVerdict.Accepted, mix.Membership.Keys.Unwrap(sphinx, KeyRingTests.Packet(sphinx, key, network.Simulator.Random), out _));
    }

    [Fact]
    public void A_mix_that_lost_power_says_why_it_is_out_and_is_back_with_the_next_epoch()
    {
        using var network = Ready(Small);
        var (mix, sphinx) = (network["mix-1"], network.Parameters.Sphinx(CipherSuite.Real));
        mix.Membership.Keys.Unwrap(sphinx, KeyRingTests.Packet(sphinx, network.Listing().Find(mix.Id).MixKey, network.Simulator.Random), out _);
        mix.Kill();
        mix.KeyStore.LosePower();
        mix.Restart();
        network.RunFor(Seconds(2));
        Assert.False(mix.Membership.Status.InDirectory);
        Assert.Contains("retired", mix.Membership.Status.Reason);
        network.RunEpochs(1);
        Assert.Equal(new(true, null), mix.Membership.Status);
    }

    [Theory]
    [InlineData(60)]
    [InlineData(20)]
    public void Nodes_and_clients_follow_the_authorities_to_another_epoch_length_and_profile(int seconds)
    {
        using var network = Ready(Small);
        var client = network.AddClient("client").Directory;
        network.RunEpochs(1);
        network.Parameters = network.Parameters with { Epoch = Seconds(seconds), Profile = PacketProfile.PostQuantum };
        network.With(NodeRole.Authority).ToList().ForEach(authority => authority.Restart());
        network.RunFor(Seconds(120));
        Assert.True(network.IsReady);
        Assert.Equal(network.Parameters, network.Listing().Parameters);
        Assert.Equal(network.Parameters, client.Current.Parameters);
    }

    [Fact]
    public void One_authority_with_other_parameters_misleads_nobody()
    {
        using var network = Ready(Small);
        var agreed = network.Parameters;
        foreach (var other in new[] { agreed with { MeanDelay = Seconds(0.001) }, agreed with { Epoch = Seconds(45) }, agreed with { Profile = PacketProfile.PostQuantum } })
        {
            network.Parameters = other;
            network["authority-1"].Restart();
            Assert.False(network.Simulator.TryRunUntil(() => !network.IsReady || network.Listing().Parameters != agreed, 4 * Epoch));
        }
    }

    [Fact]
    public void A_tokenizer_outlives_its_courier_and_a_restart_of_everyone_else()
    {
        var model = Model("toy", 3 << 20);
        using var network = Ready(Small with { Authorities = 1, ComputeCouriers = 1, Models = [model] });
        network.RunFor(Seconds(1));
        network["compute-1"].Kill();
        network["authority-1"].Restart();
        network["gateway-1"].Restart();
        var client = network.AddClient("client").Directory;
        network.RunUntil(() => client.IsReady, Seconds(10));
        Assert.Equal(model.Tokenizer, client.Tokenizer(model.Offer.TokenizerDigest.Value));
    }

    [Fact]
    public void An_offer_that_the_directory_would_refuse_is_refused_at_once()
    {
        using var network = new SimulatedNetwork(Small with { ComputeCouriers = 1 });
        var (membership, model) = (network["compute-1"].Membership, Model("toy"));
        Assert.Contains("not the one", Assert.Throws<FunionException>(() => membership.Offer([(model.Offer, [1])])).Message);
        Assert.Contains("same name", Assert.Throws<FunionException>(() => membership.Offer([model, model])).Message);
        Assert.Contains("only a compute", Assert.Throws<FunionException>(() => network["mix-1"].Membership.Offer([model])).Message);
    }
}
