using System.Diagnostics;
using System.Text.Json.Nodes;
using Funion.Inference;
using LLama.Native;

namespace Funion.Benchmarks;

/// <summary>Our engine and llama.cpp in turn, on the same random weights of SmolLM2-135M's shape.</summary>
/// <remarks>
/// Options: <c>--threads N</c>, <c>--rounds N</c>, <c>--cpu-time</c> (with one thread, it gives fair ratios on a busy machine),
/// and <c>--write FOLDER</c>, which only writes the model.
/// </remarks>
internal sealed class InferenceBenchmark : IBenchmark
{
    public const int Batch = 16, Room = 256;

    private const int PromptTokens = 128, Steps = 32, ErrorPrompts = 4;

    // Marks our engine with libtorch's operations alone. It is slow, so it runs in the first round only.
    private const string Unfused = "unfused_";

    private static readonly string[] Workloads = ["prefill", "decode1", "decode16"];

    public string Name => "inference";

    public Task<JsonObject> RunAsync(string[] options)
    {
        BenchmarkOptions given = new(options, "--threads N", "--rounds N", "--cpu-time", "--write FOLDER");
        if (given.Text("--write") is { } kept)
        {
            RandomModel.Write(kept);
            return Task.FromResult(new JsonObject { ["folder"] = kept, ["parameters"] = ModelConfig.Read(kept).Parameters });
        }

        DirectoryInfo folder = Directory.CreateTempSubdirectory("funion-inference-");
        try
        {
            return Task.FromResult(Compare(folder.FullName, given.Count("--threads", 2), given.Count("--rounds", 3), given.Has("--cpu-time")));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static JsonObject Compare(string folder, int threads, int rounds, bool cpuTime)
    {
        Console.Error.WriteLine("Writing the model");
        string gguf = Path.Combine(folder, "model.gguf");
        RandomModel.Write(folder);
        GgufFile.Write(folder, gguf);
        Random random = new(1);
        int[][] prompts = [.. Enumerable.Range(0, Batch).Select(_ => random.GetItems<int>([.. Enumerable.Range(0, RandomModel.Vocabulary)], PromptTokens))];
        float[] exact;
        using (FunionContender reference = new(folder, Precision.F32, threads))
        {
            exact = [.. prompts[..ErrorPrompts].SelectMany(reference.Prefill)];
        }

        // Which attention is faster in llama.cpp depends on the workload, so it runs both and keeps its better figure.
        (string Name, Func<IContender> Open)[] Theirs(string name, string path) =>
            [.. ((bool[])[false, true]).Select(flash => (name, (Func<IContender>)(() => new LlamaCppContender(path, threads, flash))))];

        (string Name, Func<IContender> Open)[] contenders =
        [
            ("funion_bf16", () => new FunionContender(folder, Precision.Bf16, threads)),
            .. Theirs("llamacpp_bf16", gguf),
            ("funion_int8", () => new FunionContender(folder, Precision.Int8, threads)),
            .. Theirs("llamacpp_q8_0", LlamaCppContender.Convert(gguf, LLamaFtype.MOSTLY_Q8_0)),
            ($"funion_{Unfused}bf16", () => new FunionContender(folder, Precision.Bf16, threads, fused: false)),
            ($"funion_{Unfused}int8", () => new FunionContender(folder, Precision.Int8, threads, fused: false)),
        ];
        JsonObject errors = [];
        List<double[]>[] runs = [.. contenders.Select(_ => new List<double[]>())];
        for (int round = 1; round <= rounds; round++)
        {
            foreach ((int at, (string name, Func<IContender> open)) in contenders.Index().Where(each => round == 1 || !each.Item.Name.Contains(Unfused)))
            {
                using IContender contender = open();
                runs[at].Add(Measure(contender, prompts, cpuTime, out float[] logits));
                errors[name] ??= Error(exact, logits);
                Console.Error.WriteLine($"Round {round}, {name}: {string.Join(", ", Workloads.Zip(runs[at][^1], (work, rate) => $"{work} {rate:F0}"))}");
            }
        }

        double Rate(string name, int workload) =>
            runs.Where((_, at) => contenders[at].Name == name).Max(each => Median(each.Select(rates => rates[workload])));

        JsonObject figures = new() { ["threads"] = threads, ["prompt_tokens"] = PromptTokens, ["clock"] = cpuTime ? "cpu" : "wall" };
        foreach ((string ours, string theirs) in new[] { ("bf16", "bf16"), ("int8", "q8_0"), ($"{Unfused}bf16", "bf16"), ($"{Unfused}int8", "q8_0") })
        {
            foreach ((int at, string workload) in Workloads.Index())
            {
                figures[$"{ours}_{workload}_ratio"] = Math.Round(Rate($"funion_{ours}", at) / Rate($"llamacpp_{theirs}", at), 2);
            }
        }

        figures["tokens_per_second"] = new JsonObject(contenders.Select(contender => contender.Name).Distinct().SelectMany(name =>
            Workloads.Select((workload, at) => KeyValuePair.Create($"{name}_{workload}", (JsonNode?)Math.Round(Rate(name, at), 1)))));
        figures["logit_error_against_f32"] = errors;
        figures["logit_rms"] = Math.Round(Math.Sqrt(exact.Average(logit => logit * logit)), 4);
        figures["llamacpp_features"] = LlamaCppContender.Features;
        return figures;
    }

    /// <summary>Tokens a second for each workload, from the median call, which leaves out the calls that warm an engine up.</summary>
    private static double[] Measure(IContender contender, int[][] prompts, bool cpuTime, out float[] logits)
    {
        double Now() => (cpuTime ? Environment.CpuUsage.TotalTime : Stopwatch.GetElapsedTime(0)).TotalSeconds;
        double Rate(int tokens, int calls, Action<int> call) => tokens / Median(Enumerable.Range(0, calls).Select(at =>
        {
            double start = Now();
            call(at);
            return Now() - start;
        }));

        float[][] results = new float[Batch][];
        double prefill = Rate(PromptTokens, Batch, at => results[at] = contender.Prefill(prompts[at]));
        double decode16 = Rate(Batch, Steps, _ => contender.Decode());
        contender.Clear();
        contender.Prefill(prompts[0]);
        logits = [.. results[..ErrorPrompts].SelectMany(row => row)];
        return [prefill, Rate(1, 2 * Steps, _ => contender.Decode()), decode16];
    }

    private static JsonObject Error(float[] exact, float[] logits)
    {
        double[] errors = [.. exact.Zip(logits, (one, other) => (double)Math.Abs(one - other))];
        return new() { ["max"] = Math.Round(errors.Max(), 4), ["rms"] = Math.Round(Math.Sqrt(errors.Average(error => error * error)), 4) };
    }

    private static double Median(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return (sorted[sorted.Length / 2] + sorted[(sorted.Length - 1) / 2]) / 2;
    }
}
