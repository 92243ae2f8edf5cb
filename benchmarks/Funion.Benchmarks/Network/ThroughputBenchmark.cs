using System.Text.Json.Nodes;
using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Node;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Benchmarks;

/// <summary>One client with a full queue; then 10 and 100 clients that each ask once a minute. CPU and memory are those of all nodes and clients.</summary>
internal sealed class ThroughputBenchmark : IBenchmark
{
    private const int PromptTokens = 200;
    private const int MaxTokens = 200;
    private static readonly TimeSpan Minute = TimeSpan.FromMinutes(1);

    public string Name => "throughput";

    public async Task<JsonObject> RunAsync(string[] options)
    {
        await using LiveNetwork live = await LiveNetwork.StartAsync(new ScriptedModel());
        double alone = await FullQueueAsync(live);
        JsonObject ten = await OnceAMinuteAsync(live, clients: 10, minutes: 3);
        JsonObject hundred = await OnceAMinuteAsync(live, clients: 100, minutes: 2);
        double Ratio(string figure) => ((double)hundred[figure]! / (double)ten[figure]!).Rounded();
        return new()
        {
            ["jobs_per_minute_one_client"] = alone.Rounded(),
            ["paper_jobs_per_minute"] = 50,
            ["overhead_ratio"] = Ratio("overhead_mean_seconds"),
            ["cpu_ratio"] = Ratio("cpu_cores"),
            ["memory_ratio"] = Ratio("memory_mb"),
            ["clients_10"] = ten,
            ["clients_100"] = hundred,
        };
    }

    /// <summary>The whole queue, from its submission to its last answer, so that neither filling nor emptying the pipeline flatters the rate.</summary>
    private static async Task<double> FullQueueAsync(LiveNetwork live)
    {
        await live.GrowToAsync(1);
        TimeSpan start = live.Now;
        JobResult?[] results = await Task.WhenAll(Enumerable.Range(0, JobQueue.MaxJobs).Select(_ => live.AskAsync(live.Clients[0], PromptTokens, MaxTokens)));
        return results.Count(result => result is not null) / (live.Now - start).TotalMinutes;
    }

    private static async Task<JsonObject> OnceAMinuteAsync(LiveNetwork live, int clients, int minutes)
    {
        await live.GrowToAsync(clients);
        await Console.Error.WriteLineAsync($"{clients} clients for {minutes} minutes");
        (TimeSpan start, TimeSpan cpu) = (live.Now, Environment.CpuUsage.TotalTime);
        (long packets, long envelopes) = (live.Total(NodeRole.Mix, NodeCounter.PacketsPassed), live.Total(NodeRole.StorageCourier, NodeCounter.Envelopes));
        JobResult?[] results = await Task.WhenAll(live.Clients.SelectMany(client =>
        {
            double phase = SystemRandom.Instance.NextDouble();
            return Enumerable.Range(0, minutes).Select(async minute =>
            {
                await Task.Delay(Minute * (minute + phase));
                return await live.AskAsync(client, PromptTokens, MaxTokens);
            });
        }));

        TimeSpan elapsed = live.Now - start;
        double[] overheads = [.. results.OfType<JobResult>().Select(result => (result.Total - result.Bucket).TotalSeconds)];
        LoadModel plan = live.Model(clients);
        return new()
        {
            ["jobs"] = results.Length,
            ["answered_share"] = (double)overheads.Length / results.Length,
            ["resubmissions"] = results.Sum(result => result?.Attempts - 1),
            ["overhead_mean_seconds"] = overheads.Average().Rounded(),
            ["overhead_mean_error_seconds"] = overheads.MeanError().Rounded(),
            ["planned_overhead_seconds"] = plan.Overhead.TotalSeconds.Rounded(),
            ["cpu_cores"] = ((Environment.CpuUsage.TotalTime - cpu) / elapsed).Rounded(),
            ["memory_mb"] = Math.Round(Environment.WorkingSet / 1e6),
            ["mix_packets_per_second"] =
                ((live.Total(NodeRole.Mix, NodeCounter.PacketsPassed) - packets) / elapsed.TotalSeconds / (NetworkParameters.Layers * plan.Shape.MixesPerLayer)).Rounded(),
            ["planned_mix_packets_per_second"] = plan.MixPacketsPerSecond.Rounded(),
            ["envelopes_per_job"] = ((double)(live.Total(NodeRole.StorageCourier, NodeCounter.Envelopes) - envelopes) / results.Length).Rounded(),
            ["planned_envelopes_per_job"] = LoadModel.ClientEnvelopesPerJob + LoadModel.ComputeEnvelopesPerJob,
        };
    }
}
