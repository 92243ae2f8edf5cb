using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Times a server at start, which also shows that it can do what the engine asks.</summary>
internal sealed class RemoteCosts(CompletionServer server, string model, RemoteOptions options, TimeProvider time)
{
    private const int PromptTokens = 1024, OutputTokens = 32, Runs = 3;

    // A noisy measurement can put a difference below zero, and no token is free.
    private static readonly TimeSpan Least = TimeSpan.FromMicroseconds(1);

    public async Task<ModelCosts> MeasureAsync(int context, int vocabulary, CancellationToken cancel)
    {
        int[] prompt = [.. Enumerable.Range(0, Math.Min(PromptTokens, context / 2)).Select(at => (1000 + at) % vocabulary)];
        int output = Math.Min(OutputTokens, context / 2);
        TimeSpan perJob = await MedianAsync(1, prompt[..1], 1, cancel);
        TimeSpan reading = await MedianAsync(1, prompt, 1, cancel);
        TimeSpan writing = await MedianAsync(options.MaxJobs, prompt[..1], output, cancel);
        TimeSpan Each(TimeSpan whole, int count) => TimeSpan.FromTicks(Math.Max(Least.Ticks, (whole - perJob).Ticks / Math.Max(1, count - 1)));
        return new(perJob, Each(reading, prompt.Length), Each(writing, output));
    }

    // The median also drops a first run that had to warm the server up.
    private async Task<TimeSpan> MedianAsync(int jobs, int[] prompt, int output, CancellationToken cancel)
    {
        List<TimeSpan> times = [];
        TextInput job = new(prompt, output, new());
        while (times.Count < Runs)
        {
            using CancellationTokenSource patience = CancellationTokenSource.CreateLinkedTokenSource(cancel);
            patience.CancelAfter(options.StartPatience);
            long start = time.GetTimestamp();
            Completion[] answers = await Task.WhenAll(
                Enumerable.Range(0, jobs).Select(_ => server.CompleteAsync(model, job, ignoreStops: true, patience.Token)));
            times.Add(time.GetElapsedTime(start));

            // Each run repeats the prompt under a new salt, so a cache hit shows that the salt does nothing.
            if (answers.Any(answer => answer.CachedTokens > 0))
            {
                throw new ServerException("ignores cache_salt and shares its prefix cache between jobs, which leaks prompts");
            }

            if (answers.Any(answer => answer.Output.Tokens.Length < output))
            {
                throw new ServerException("does not support ignore_eos, so its speed cannot be measured");
            }
        }

        return times.Order().ElementAt(Runs / 2);
    }
}
