using System.Diagnostics;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Times a model at its busiest, since clients choose their buckets from these costs. It also warms the model up.</summary>
internal static class CostMeter
{
    /// <summary>For the noise between one measurement and a whole job.</summary>
    public const double Margin = 1.25;

    private const int MostRuns = 5;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(0.5);

    // The dearest sampling that a job can ask for.
    private static readonly SamplingOptions Sampling = new() { TopK = 1000, TopP = 0.9f, Seed = 0 };

    public static ModelCosts Measure(LlamaModel model)
    {
        EnginePlan plan = model.Plan;
        int chunk = Math.Min(plan.ChunkTokens, plan.ContextLength);
        int share = Math.Clamp(plan.CacheTokens / plan.MaxJobs, 1, plan.ContextLength);

        // Attention grows with position, so the middle of the longest prompt costs what its tokens do on average.
        int middle = (plan.ContextLength - chunk) / 2;
        int used = Math.Max(share, middle + chunk);
        model.Wipe(0, used);
        TimeSpan prompt = Time(model, [new(new int[chunk], 0, middle, WantsLogits: true)]);
        TimeSpan step = Time(model, [.. Enumerable.Repeat(new Segment(new int[1], 0, share - 1, WantsLogits: true), plan.MaxJobs)]);

        // A new job waits for the pass that is running. Each chunk of its prompt then shares a pass with the others' tokens.
        return new((prompt + step) * Margin, (prompt + step) * Margin / chunk, step * Margin);
    }

    private static TimeSpan Time(LlamaModel model, Segment[] segments)
    {
        Sampler sampler = new(Sampling, []);
        TimeSpan Run()
        {
            long start = Stopwatch.GetTimestamp();
            model.Forward(segments, (_, logits) => sampler.Next(logits));
            return Stopwatch.GetElapsedTime(start);
        }

        // The first run compiles kernels.
        Run();
        List<TimeSpan> times = [];
        for (TimeSpan total = default; times.Count < MostRuns && total < Patience; total += times[^1])
        {
            times.Add(Run());
        }

        return times.Order().ElementAt((times.Count - 1) / 2);
    }
}
