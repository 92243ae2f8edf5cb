using System.Text.Json;
using Xunit.Abstractions;

namespace Funion.Node.Tests;

/// <summary>A replica of three processes on PostgreSQL, under a steady stream of boxes. There is one other replica, so it holds them all.</summary>
[Trait("Category", "Processes")]
[Collection(nameof(OneTestnetAtATime))]
public class ReplicaClusterTests(ITestOutputHelper output)
{
    [PostgresFact]
    public async Task A_replica_of_three_processes_serves_every_box_after_one_leaves_dies_or_is_cut_off_and_after_its_database_restarts()
    {
        using var database = PostgresServer.Start();
        await using var net = new Operator(output);
        net.Write(Operator.Slow, Operator.StorageOnly);
        Operator.Configure(net["replica-1"], $"funion.replica.postgres = \"{database.ConnectionString}\"");
        await Task.WhenAll("bc".Select(letter => net.FunionAsync("init", "replica", $"net/replica-1{letter}", "--join", "net/replica-1")));
        await net.UpAsync();
        TestnetNode[] processes = [net["replica-1"], net["replica-1b"], net["replica-1c"]];
        await using var traffic = await Traffic.StartAsync(net.Client, jobs: false);
        await traffic.Boxes.StoreAsync(8);

        var members = await JsonAsync<MemberRow[]>("cluster", "show");
        Assert.Equal(processes.Select(AddressOf).Order(), members.Select(member => member.Address).Order());
        await Waiting.Until("each process has shards", async () =>
            (await processes[0].Ask<RegionRow[]>(AdminVerb.RegionStats, "boxes")).Count(process => process.Shards > 0) == 3);
        Assert.Equal(3, (await JsonAsync<RegionRow[]>("cluster-sharding", "region-stats", "--region", "boxes")).Length);

        await net.FunionAsync("cluster", "leave", "--address", AddressOf(processes[1]), "--config", processes[2].Settings.File);
        await Operator.ExitAsync(processes[1]);
        await ServesAsync("one process left");
        await RejoinAsync(processes[1]);

        var oldest = (await processes[1].Ask<MemberRow[]>(AdminVerb.ClusterShow)).Single(member => member.Oldest);
        var killed = processes.Single(process => AddressOf(process) == oldest.Address);
        await Operator.SignalAsync(killed, "KILL");
        await ServesAsync("its oldest process was killed");
        await RejoinAsync(killed);

        // A stopped process keeps its connections open and answers on none, which is how a cut-off one looks to the others.
        await Operator.SignalAsync(processes[2], "STOP");
        await ServesAsync("one process was cut off");
        await processes[0].Until("has put it out", status => status.ClusterMembers == 2);
        await Operator.SignalAsync(processes[2], "CONT");
        await processes[2].Until("has rejoined by itself", status => status is { Restarts: > 0, State: NodeState.Running, ClusterMembers: 3 });

        await Task.Run(database.Restart);
        await ServesAsync("its database restarted");
        net.Note(await traffic.FinishAsync());
        net.Passed = true;

        async Task ServesAsync(string after) =>
            net.Note($"It served all {await traffic.Boxes.ReadFromAsync(Operator.IdOf(processes[0]))} boxes after {after}.");

        async Task RejoinAsync(TestnetNode process)
        {
            process.Start();
            await Task.WhenAll(processes.Select(member => Waiting.Until($"{member.Name} sees all three up", async () =>
                await member.StatusAsync(default) is { State: NodeState.Running }
                && (await member.Ask<MemberRow[]>(AdminVerb.ClusterShow)).Count(row => row is { Status: "up", Reachable: true }) == 3)));
        }

        async Task<T> JsonAsync<T>(params string[] arguments) =>
            JsonSerializer.Deserialize<T>(await net.FunionAsync([.. arguments, "--json", "--config", "net/replica-1"]), AdminJson.Options);
    }

    private static string AddressOf(TestnetNode process) => $"akka.ssl.tcp://funion@{process.Settings.Remote.Address}";
}
