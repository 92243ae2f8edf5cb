using System.Diagnostics;
using System.Text.Json.Nodes;
using Funion.Inference;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>What a worker promises besides speed: little memory to load, costs that hold when it is full, and no growth.</summary>
/// <remarks>Memory is the resident size of the process, so it counts libtorch's too. Options: <c>--jobs N</c>, <c>--threads N</c>, <c>--layers N</c>, <c>--int8</c>.</remarks>
internal sealed class WorkerBenchmark : IBenchmark
{
    private const int Samples = 8, OverflowEvery = 10;

    public string Name => "worker";

    public async Task<JsonObject> RunAsync(string[] options)
    {
        BenchmarkOptions given = new(options, "--jobs N", "--threads N", "--layers N", "--int8");
        EngineOptions settings = new() { Threads = given.Count("--threads", 2), Precision = given.Has("--int8") ? Precision.Int8 : Precision.Bf16 };
        DirectoryInfo folder = Directory.CreateTempSubdirectory("funion-worker-");
        try
        {
            JsonObject figures = [];
            string whole = Path.Combine(folder.FullName, "whole"), shallow = Path.Combine(folder.FullName, "shallow");
            RandomModel.Write(whole, given.Count("--layers", RandomModel.Layers));
            using (TorchEngine engine = Load(whole, settings, figures))
            {
                await CheckCostsAsync(engine, figures);
            }

            // Two layers leak as thirty would, in a fraction of the time.
            RandomModel.Write(shallow, layers: 2);
            using TorchEngine small = TorchEngine.Load(shallow, settings with { CacheTokens = 2048 });
            await ChurnAsync(small, given.Count("--jobs", 2000), figures);
            return figures;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static double Resident()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        return Math.Round(Environment.WorkingSet / 1e6, 1);
    }

    private static TorchEngine Load(string folder, EngineOptions settings, JsonObject figures)
    {
        Console.Error.WriteLine("Loading");
        TorchRuntime.EnsureLoaded();
        double before = Resident(), weights = new FileInfo(Path.Combine(folder, Checkpoint.SingleFile)).Length / 1e6;
        long start = Stopwatch.GetTimestamp();
        TorchEngine engine = TorchEngine.Load(folder, settings);
        figures["load_seconds"] = Math.Round(Stopwatch.GetElapsedTime(start).TotalSeconds, 1);
        using Process self = Process.GetCurrentProcess();
        figures["weights_mb"] = Math.Round(weights, 1);
        figures["before_load_mb"] = before;
        figures["load_peak_mb"] = Math.Round(self.PeakWorkingSet64 / 1e6, 1);
        figures["load_growth_ratio"] = Math.Round(((self.PeakWorkingSet64 / 1e6) - before) / weights, 2);
        return engine;
    }

    /// <summary>Fills every place and the whole cache at once, and compares the time taken with what the costs add up to.</summary>
    private static async Task CheckCostsAsync(TorchEngine engine, JsonObject figures)
    {
        Console.Error.WriteLine("Filling the worker");
        const int Prompt = 128;
        (ModelCosts costs, int jobs) = (engine.Profile.Costs, engine.Profile.MaxJobs);
        int answer = (engine.Profile.CacheTokens / jobs) - Prompt;
        Random random = new(1);
        long start = Stopwatch.GetTimestamp();
        await Task.WhenAll(Enumerable.Range(0, jobs).Select(_ => Submit(engine, Job(random, Prompt, answer)).Answer));
        figures["full_worker_time_over_cost"] = Math.Round(Stopwatch.GetElapsedTime(start) / costs.Of(jobs * Prompt, answer), 2);
        figures["prompt_token_ms"] = Math.Round(costs.PerPromptToken.TotalMilliseconds, 2);
        figures["output_token_ms"] = Math.Round(costs.PerOutputToken.TotalMilliseconds, 2);
    }

    private static async Task ChurnAsync(TorchEngine engine, int jobs, JsonObject figures)
    {
        Random random = new(2);
        int rounds = Math.Max(1, jobs / Samples / OverflowEvery), overflowed = 0;
        List<double> resident = [];

        // The first sample follows a round of warming up, which is not counted.
        for (int sample = 0; sample <= Samples; sample++)
        {
            for (int round = 0; round < rounds; round++)
            {
                // This job cannot end before the others do, and is then cancelled in mid-answer, as at its edge.
                (IDisposable handle, Task<InferenceOutput> late) = Submit(engine, Job(random, random.Next(1, 100), 1000));
                InferenceOutput[] answers = await Task.WhenAll(
                    Enumerable.Range(1, OverflowEvery - 1).Select(_ => Submit(engine, Job(random, random.Next(1, 100), random.Next(1, 12))).Answer));
                handle.Dispose();
                overflowed += sample > 0 && !late.IsCompleted ? 1 : 0;
                if (answers.OfType<FailedOutput>().FirstOrDefault() is { } failed)
                {
                    throw new InvalidOperationException(failed.Reason);
                }
            }

            resident.Add(Resident());
            Console.Error.WriteLine($"{sample * rounds * OverflowEvery} jobs: {resident[^1]} MB");
        }

        figures["jobs"] = Samples * rounds * OverflowEvery;
        figures["overflowed"] = overflowed;
        figures["resident_mb"] = new JsonArray([.. resident.Select(size => (JsonNode)size)]);
        figures["growth_mb"] = Math.Round(resident[^1] - resident[0], 1);
    }

    private static TextInput Job(Random random, int prompt, int answer) => new(
        [.. Enumerable.Range(0, prompt).Select(_ => random.Next(RandomModel.Vocabulary))], answer, new() { TopK = 40, TopP = 0.9f, Seed = random.Next() });

    private static (IDisposable Handle, Task<InferenceOutput> Answer) Submit(TorchEngine engine, TextInput job)
    {
        TaskCompletionSource<InferenceOutput> answer = new(TaskCreationOptions.RunContinuationsAsynchronously);
        return (engine.Submit(job, TimeSpan.FromMinutes(1), answer.SetResult), answer.Task);
    }
}
