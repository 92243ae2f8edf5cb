using System.Diagnostics;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Times a model at its busiest, since clients choose their buckets from these costs. It also warms the model up.</summary>
internal static class CostMeter
{
    // Each time is the best of a few, since a node's own start-up disturbs most. This takes it back to a usual one.
    private const double Margin = 1.25;

    private const int MostRuns = 7;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(0.25);

    // The dearest sampling that a job can ask for.
    private static readonly SamplingOptions Sampling = new() { TopK = 1000, TopP = 0.9f, Seed = 0 };

    public static ModelCosts Measure(LlamaModel model)
    {
        EnginePlan plan = model.Plan;
        int chunk = Math.Min(plan.ChunkTokens, plan.ContextLength);
        int share = Math.Clamp(plan.CacheTokens / plan.MaxJobs, 1, plan.ContextLength);
        Segment Token(int past) => new(new int[1], 0, past, WantsLogits: true);

        // A full worker's jobs all read one range here, which leaves the rest of the cache unused until jobs need it.
        // Fetching that rest from memory is added at the pace at which a lone token fetches the weights.
        model.Wipe(0, share);
        double rest = (double)plan.CacheBytes(model.Config) / plan.WeightBytes(model.Config);
        TimeSpan step = Time(model, [.. Enumerable.Repeat(Token(share - 1), plan.MaxJobs)]) + (Time(model, [Token(0)]) * rest);

        // Attention grows with position, so the middle of the longest prompt costs what its tokens do on average.
        TimeSpan prompt = Time(model, [new(new int[chunk], 0, (plan.ContextLength - chunk) / 2, WantsLogits: true)]);

        // A new job waits for the pass that is running. Each chunk of its prompt then shares a pass with the others' tokens.
        TimeSpan pass = (prompt + step) * Margin;
        return new(pass, pass / chunk, step * Margin);
    }

    private static TimeSpan Time(LlamaModel model, Segment[] segments)
    {
        Sampler sampler = new(Sampling, []);
        TimeSpan best = TimeSpan.MaxValue;

        // At least twice, because the first run compiles kernels.
        for (long began = Stopwatch.GetTimestamp(), runs = 0; runs < 2 || (runs < MostRuns && Stopwatch.GetElapsedTime(began) < Patience); runs++)
        {
            long start = Stopwatch.GetTimestamp();
            model.Forward(segments, (_, logits) => sampler.Next(logits));
            best = new(Math.Min(best.Ticks, Stopwatch.GetElapsedTime(start).Ticks));
        }

        return best;
    }
}
