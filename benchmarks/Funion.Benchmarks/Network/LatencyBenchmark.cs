using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Benchmarks;

/// <summary>The paper's four Llama-3.3-70B scenarios, on loopback and with 40 ms on every link. <c>--plot FILE</c> also draws the overheads.</summary>
internal sealed class LatencyBenchmark : IBenchmark
{
    private const int Clients = 24;

    /// <summary>The paper's tables of compute times and of totals, the longest first.</summary>
    private static readonly Scenario[] Scenarios =
    [
        new("output-heavy", 500, 2000, 71.82, 19.26, 47.6),
        new("medium", 1000, 1000, 103.20, 19.31, 28.6),
        new("input-heavy", 5000, 500, 368.11, 19.94, 19.4),
        new("balanced", 200, 200, 32.78, 19.11, 13.0),
    ];

    private static readonly ScriptedModel Replayed = new()
    {
        Profile = new ScriptedModel().Profile with { Costs = new(TimeSpan.FromMilliseconds(35), TimeSpan.FromMilliseconds(0.074), TimeSpan.FromMilliseconds(19.94)) },
        Script = input => input is TextInput text
            ? (new TextOutput([.. Enumerable.Range(0, text.MaxTokens).Select(i => text.Tokens[i % text.Tokens.Length])], false),
                Scenarios.FirstOrDefault(scenario => scenario.Prompt == text.Tokens.Length)?.Compute ?? TimeSpan.Zero)
            : throw new InvalidOperationException("The scenarios are text."),
    };

    public string Name => "latency";

    public async Task<JsonObject> RunAsync(string[] options)
    {
        (JsonObject figures, double[] local) = await MeasureAsync(TimeSpan.Zero, jobsOfEach: 40);
        (figures["with_40_ms_links"], double[] distant) = await MeasureAsync(TimeSpan.FromMilliseconds(40), jobsOfEach: 25);
        if (options is ["--plot", string file])
        {
            await File.WriteAllTextAsync(file, LatencyPlot.Svg([("loopback", local), ("40 ms on every link", distant)], paperSeconds: 9));
        }

        return figures;
    }

    private static async Task<(JsonObject Figures, double[] Overheads)> MeasureAsync(TimeSpan linkLatency, int jobsOfEach)
    {
        await using LiveNetwork live = await LiveNetwork.StartAsync(Replayed, linkLatency);
        await live.GrowToAsync(Clients);

        // The first jobs of a process wait for the compiler.
        await Task.WhenAll(live.Clients.Take(8).Select(client => live.AskAsync(client, 1, 1)));
        ConcurrentQueue<Scenario> waiting = new(Enumerable.Repeat(Scenarios, jobsOfEach).SelectMany(round => round));
        ConcurrentBag<(Scenario Scenario, double Seconds, int Attempts)> done = [];
        await Task.WhenAll(live.Clients.Select(async (client, index) =>
        {
            await Task.Delay(TimeSpan.FromSeconds(index * 0.75));
            while (waiting.TryDequeue(out Scenario? scenario))
            {
                TimeSpan start = live.Now;
                int attempts = await AnswerAsync(live, client, scenario);
                done.Add((scenario, (live.Now - start).TotalSeconds, attempts));
            }
        }));

        double[] overheads = [.. done.Select(job => job.Seconds - job.Scenario.Bucket(live.Parameters).TotalSeconds)];
        return (new()
        {
            ["compute"] = "replayed from the paper's TTFT and ITL",
            ["link_latency_ms"] = linkLatency.TotalMilliseconds,
            ["service_window_seconds"] = live.Parameters.ServiceWindow.TotalSeconds,
            ["jobs"] = overheads.Length,
            ["resubmissions"] = done.Sum(job => job.Attempts - 1),
            ["overhead_mean_seconds"] = overheads.Average().Rounded(),
            ["overhead_mean_error_seconds"] = overheads.MeanError().Rounded(),
            ["overhead_p50_seconds"] = overheads.Percentile(0.5).Rounded(),
            ["overhead_p95_seconds"] = overheads.Percentile(0.95).Rounded(),
            ["planned_overhead_seconds"] = live.Model(0).Overhead.TotalSeconds.Rounded(),
            ["scenarios"] = new JsonArray([.. Scenarios.OrderBy(scenario => scenario.PaperSeconds).Select(scenario => new JsonObject
            {
                ["name"] = scenario.Name,
                ["jobs"] = done.Count(job => job.Scenario == scenario),
                ["bucket_seconds"] = scenario.Bucket(live.Parameters).TotalSeconds,
                ["mean_seconds"] = done.Where(job => job.Scenario == scenario).Average(job => job.Seconds).Rounded(),
                ["paper_seconds"] = scenario.PaperSeconds,
            })]),
        }, overheads);
    }

    /// <summary>An exact bucket leaves as little as 8 ms to spare. A job that overflows is asked again, and all its time counts.</summary>
    private static async Task<int> AnswerAsync(LiveNetwork live, MixnetSession client, Scenario scenario)
    {
        for (int failures = 0; failures < 4; failures++)
        {
            if (await live.AskAsync(client, scenario.Prompt, scenario.Output, scenario.Bucket(live.Parameters)) is { } result)
            {
                return failures + result.Attempts;
            }
        }

        throw new InvalidOperationException($"A job of the {scenario.Name} scenario failed four times. Run the benchmark on an idle machine.");
    }

    private sealed record Scenario(string Name, int Prompt, int Output, double FirstTokenMilliseconds, double TokenMilliseconds, double PaperSeconds)
    {
        public TimeSpan Compute => TimeSpan.FromMilliseconds(FirstTokenMilliseconds + (Output * TokenMilliseconds));

        public TimeSpan Bucket(NetworkParameters parameters) => parameters.Edge((uint)Math.Ceiling(Compute / parameters.BucketSpacing));
    }
}
