using System.Text.Json;
using Funion.Protocol;
using Xunit.Abstractions;

namespace Funion.Node.Tests;

/// <summary>Real processes, under a steady stream of jobs and boxes.</summary>
[Trait("Category", "Processes")]
[Collection(nameof(OneTestnetAtATime))]
public class TestnetTests(ITestOutputHelper output)
{
    [Fact]
    public async Task A_testnet_comes_up_answers_outlives_a_killed_process_of_every_role_and_goes_down()
    {
        await using var net = new Operator(output);
        await net.UpAsync();
        var rows = await StatusAsync(net);
        Assert.Equal(
            "authority 4, gateway 2, mix 9, storage-courier 2, compute-courier 2, replica 4, worker 2",
            string.Join(", ", rows.CountBy(row => row.GetProperty("role").GetString()).Select(role => $"{role.Key} {role.Value}")));
        Assert.Distinct(rows.Select(row => row.GetProperty("pid").GetInt32()));

        await using var traffic = await Traffic.StartAsync(net.Client);
        await Task.WhenAll(AskAsync(), traffic.Boxes.StoreAsync(4));
        await new FailureDrills(net, traffic).KillAsync(
            ["mix-1", "authority-1", "replica-2", "worker-1", "compute-courier-1", "gateway", "storage-courier-1"]);
        net.Note(await traffic.FinishAsync());

        await net.FunionAsync("testnet", "down", net.Folder);
        Assert.All(await StatusAsync(net), row => Assert.Equal(JsonValueKind.Null, row.GetProperty("pid").ValueKind));
        Assert.All(net.Nodes, node => Assert.DoesNotContain("What is a mixnet", File.ReadAllText(node.Log)));
        net.Passed = true;

        async Task AskAsync() =>
            Assert.Contains("mixnet", await net.FunionAsync("ask", "--config", "net/client.conf", "--temperature", "0", "What is a mixnet?"));
    }

    [DrillFact]
    public async Task Each_role_is_killed_alone_and_then_every_process_restarts_in_turn()
    {
        await using var net = new Operator(output);
        net.Write(TestnetLayout.Parameters, TestnetLayout.Shape);
        await net.UpAsync();
        await using var traffic = await Traffic.StartAsync(net.Client);
        var (failures, firstEpoch) = (new FailureDrills(net, traffic), traffic.Directory.Epoch);
        Assert.Equal([3, 3, 3], traffic.Directory.Layers.Select(layer => layer.Count));

        await traffic.Boxes.StoreAsync(10);
        await failures.KillAsync(["mix-1"], ["storage-courier-1"], ["replica-1"], ["compute-courier-1"], ["worker-2"], ["authority-1"], ["gateway"]);
        await failures.RestartInTurnAsync();
        await Waiting.Until("five epochs have passed", () => traffic.Directory.Epoch >= firstEpoch + 5);

        net.Note($"{await traffic.FinishAsync()} {traffic.Directory.Epoch - firstEpoch} epochs have passed.");
        net.Passed = true;
    }

    [DrillFact]
    public async Task A_killed_mix_still_drops_what_it_passed_and_a_crowded_gateway_still_serves()
    {
        await using var net = new Operator(output);
        net.Write(Operator.Slow, [.. Operator.StorageOnly, (ProcessRole.ComputeCourier, 1)]);
        await net.UpAsync();
        await using var traffic = await Traffic.StartAsync(net.Client);
        var failures = new FailureDrills(net, traffic);

        await failures.ReplayAcrossAKillAsync();
        await failures.CrowdTheGatewayAsync();

        net.Note(await traffic.FinishAsync());
        net.Passed = true;
    }

    /// <summary>All clocks are set so that a 20-minute epoch ends soon. There is one node for each hop, so every packet meets the wrong ones.</summary>
    [DrillFact]
    public async Task Clocks_that_are_30_s_off_lose_no_job_or_box_at_the_end_of_a_default_epoch()
    {
        await using var net = new Operator(output);
        var parameters = Operator.Slow with { Epoch = new NetworkParameters().Epoch };
        var boundary = DateTimeOffset.UtcNow.AddSeconds(210);
        var shift = (int)(EpochSpan.At(boundary, parameters.Epoch).End - boundary).TotalSeconds;
        var errors = new Dictionary<string, int>
        {
            ["mix-1"] = 30,
            ["mix-2"] = -30,
            ["gateway-1"] = -30,
            ["storage-courier-1"] = 30,
            ["compute-courier-1"] = -30,
            ["replica-1"] = 30,
            ["authority-2"] = -30,
        };
        net.Write(parameters, [(ProcessRole.Authority, 4), .. Operator.StorageOnly[1..], (ProcessRole.ComputeCourier, 1)]);
        net.Nodes.ToList().ForEach(node => Operator.Configure(node, $"funion.node.clock-offset = {shift + errors.GetValueOrDefault(node.Name)}s"));
        await net.UpAsync();
        await using var traffic = await Traffic.StartAsync(net.Client, clockOffset: TimeSpan.FromSeconds(shift));
        var epoch = traffic.Directory.Epoch;
        Assert.True(DateTimeOffset.UtcNow < boundary.AddSeconds(-30), "The testnet started too slowly for this drill. Run it on an idle machine.");

        await Task.Delay(boundary.AddSeconds(35) - DateTimeOffset.UtcNow);

        await traffic.AnswersAsync();
        Assert.Equal(epoch + 1, traffic.Directory.Epoch);
        net.Note($"{await traffic.FinishAsync()} {traffic.Status.Traffic}");
        net.Passed = true;
    }

    private static async Task<JsonElement[]> StatusAsync(Operator net) =>
        JsonSerializer.Deserialize<JsonElement[]>(await net.FunionAsync("testnet", "status", net.Folder, "--json"));
}
