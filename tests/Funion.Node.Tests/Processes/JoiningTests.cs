using Xunit.Abstractions;

namespace Funion.Node.Tests;

/// <summary>Processes that join and leave a running network, or try to join a cluster that is not theirs.</summary>
[Trait("Category", "Processes")]
[Collection(nameof(OneTestnetAtATime))]
public class JoiningTests(ITestOutputHelper output)
{
    /// <summary>In the end both first holders of every box are gone, so only copies can serve it.</summary>
    [DrillFact]
    public async Task A_new_mix_carries_traffic_and_boxes_move_from_replicas_that_leave_to_those_that_join()
    {
        await using var net = new Operator(output);
        net.Write(Operator.Slow, Operator.StorageOnly);
        await net.UpAsync();
        await using var traffic = await Traffic.StartAsync(net.Client, jobs: false);
        await traffic.Boxes.StoreAsync(10);

        var added = await Task.WhenAll(net.JoinAsync("mix", "new-mix"), net.JoinAsync("replica", "new-replica-1"), net.JoinAsync("replica", "new-replica-2"));
        net.Note("A mix and two replicas are in the directory.");
        foreach (var replica in new[] { net["replica-1"], net["replica-2"] })
        {
            Assert.Contains("last process", await net.FunionAsync("cluster", "leave", "--config", replica.Settings.File));
            await Operator.ExitAsync(replica);
            await Waiting.Until("the client's directory lacks it", () => traffic.Directory.Find(Operator.IdOf(replica)) is null);
            await traffic.Boxes.ReadFromBothHoldersAsync();
            net.Note($"Both holders have every box after {replica.Name} left.");
        }

        await added[0].Until("passes more than its own loops", status => status.Counters["packets_passed"] > 2 * status.Counters["loops_sent"] + 100);
        net.Note(await traffic.FinishAsync());
        net.Passed = true;
    }

    [DrillFact]
    public async Task A_process_with_another_clusters_certificate_is_refused_and_never_opens_its_links()
    {
        await using var net = new Operator(output);
        net.Write(Operator.Slow, [(ProcessRole.Authority, 1), (ProcessRole.StorageCourier, 2)]);
        var (member, stranger) = (net["storage-courier-1"], net["storage-courier-2"]);
        member.Start();
        var address = (await member.Until("runs", status => status.State == NodeState.Running)).ClusterAddress;

        Operator.Configure(stranger, $"akka.cluster.seed-nodes = [\"{address}\"]");
        stranger.Start();
        var refused = await stranger.Until("has restarted twice", status => status.Restarts >= 2);

        Assert.Contains("TLS handshake", refused.Reason);
        stranger.Settings.Listen.CheckFree();
        Assert.True(await member.Until("answers", _ => true) is { State: NodeState.Running, ClusterMembers: 1, Restarts: 0 });
        net.Passed = true;
    }
}
