using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

/// <summary>The authorities change the packet size while work of the old size is under way. An exception would end the run.</summary>
public sealed class PayloadChangeTests
{
    [Fact]
    public void A_job_whose_boxes_no_longer_fit_fails_with_the_cause_and_the_next_is_answered()
    {
        using var net = Start(from: 16_000, to: 8000, computeCouriers: 1);
        var client = net.AddClient("alice");

        // Its edge comes after the change, when the compute courier still has a box of the old size to write.
        var job = client.RunAsync(net.Text([1], 1) with { Bucket = 3 * Epoch }, null, CancellationToken.None);
        net.Network.RunFor(4 * Epoch);

        Assert.Contains("packet size", Assert.Throws<FunionException>(() => net.Finish(job)).Message);
        Assert.Equal(1, net.Workers("compute-1")[0].Engine.Submitted);
        Assert.IsType<TextOutput>(net.Ask(client, net.Text([1], 1)).Output);
    }

    [Fact]
    public void A_courier_answers_a_packet_of_the_old_size_after_its_replicas_have_moved_to_a_larger_one()
    {
        using var net = Start(from: 8000, to: 16_000, computeCouriers: 0, storageAhead: Seconds(5));
        var (network, client) = (net.Network, net.AddClient("alice"));
        var courier = network["storage-1"];
        network.RunUntil(() => courier.Directory.Known.Any(known => known.Parameters == network.Parameters), 3 * Epoch);
        using var capability = WriteCapability.Create(new SeededRandom(1));
        using var reader = new BoxReader(client.Sender, capability.ToRead(), Ticket.InputContext, 4, network.Listing().Parameters, () => { });
        reader.Start(TimeSpan.Zero);

        network.RunUntil(() => courier.Directory.Current.Parameters == network.Parameters, Epoch);
        var envelopes = courier.Context.Counters[Actors.NodeCounter.Envelopes];
        network.RunFor(Seconds(4.5));

        Assert.Equal(8000, network.Listing().Parameters.UserPayload);
        Assert.InRange(courier.Context.Counters[Actors.NodeCounter.Envelopes] - envelopes, 2, 100);
        Assert.Equal(0, client.Sender.Health.Traffic.LostEchoes);
    }

    private static SimulatedMixnet Start(int from, int to, int computeCouriers, TimeSpan storageAhead = default)
    {
        var net = new SimulatedMixnet(Small with
        {
            Authorities = 1,
            ComputeCouriers = computeCouriers,
            Parameters = Small.Parameters with { UserPayload = from, ComputeRate = 2.5 },
            Configure = node => node.ClockOffset = node.Role is NodeRole.StorageCourier or NodeRole.Replica ? storageAhead : default,
        });
        net.Network.Parameters = net.Network.Parameters with { UserPayload = to };
        net.Network["authority-1"].Restart();
        return net;
    }
}
