using Funion.Protocol;

namespace Funion.Inference.Tests;

public sealed class TorchEngineTests : IDisposable
{
    private static readonly int[] Prompt = [2, 100, 200, 300, 0, 3];

    private readonly TempFolder folder = Fixtures.Endless(Fixtures.Toy);
    private readonly TorchEngine engine;

    public TorchEngineTests() => engine = TorchEngine.Load(folder.Path, new() { CacheTokens = 128, MaxJobs = 4, ChunkTokens = 16 });

    public void Dispose()
    {
        engine.Dispose();
        folder.Dispose();
    }

    [Fact]
    public async Task A_seed_gives_one_answer_alone_and_among_other_jobs()
    {
        SamplingOptions Seeded(int seed) => new() { Temperature = 2, Seed = seed };
        var alone = await engine.Complete(Prompt, 20, Seeded(2));
        var batch = await Task.WhenAll(Enumerable.Range(0, 6).Select(seed => engine.Complete(Prompt, 20, Seeded(seed))));
        Assert.Equal((20, false), (alone.Tokens.Length, alone.Stopped));
        Assert.Equal(2, Assert.Single(batch.Index(), answer => answer.Item.Tokens.SequenceEqual(alone.Tokens)).Index);
    }

    [Fact]
    public async Task A_job_cancelled_in_mid_answer_frees_its_cache_at_once_and_is_never_answered()
    {
        var free = new TaskCompletionSource<(int, int)>(TaskCreationOptions.RunContinuationsAsynchronously);
        var answered = false;
        OnEngineThread(() =>
        {
            var job = engine.Submit(new TextInput(Prompt, 94, Fixtures.Greedy), TimeSpan.Zero, _ => answered = true);
            engine.Submit(new TextInput(Prompt, 5, Fixtures.Greedy), TimeSpan.Zero, _ =>
            {
                var before = engine.FreeTokens;
                job.Dispose();
                job.Dispose();
                free.SetResult((before, engine.FreeTokens));
            });
        });
        Assert.Equal((28, 128), await free.Task.WaitAsync(Fixtures.Patience));
        Assert.Equal(122, (await engine.Complete(Prompt, 122)).Tokens.Length);
        Assert.False(answered);
    }

    [Fact]
    public async Task Waiting_jobs_are_served_nearest_edge_first()
    {
        var order = new List<int>();
        var last = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        OnEngineThread(() => Array.ForEach([3, 1, 4, 2], hours =>
            engine.Submit(new TextInput(new int[70], 1, Fixtures.Greedy), TimeSpan.FromHours(hours), _ =>
            {
                order.Add(hours);
                if (order.Count == 4)
                {
                    last.SetResult();
                }
            })));
        await last.Task.WaitAsync(Fixtures.Patience);
        Assert.Equal([1, 2, 3, 4], order);
    }

    [Fact]
    public async Task The_queue_is_bounded_and_stopping_answers_whoever_is_left()
    {
        var asked = new TaskCompletionSource<Task<InferenceOutput>[]>(TaskCreationOptions.RunContinuationsAsynchronously);
        var job = new TextInput(Prompt, 100, Fixtures.Greedy);
        OnEngineThread(() =>
        {
            asked.SetResult([.. Enumerable.Range(0, JobQueue.Capacity + 1).Select(_ => engine.Ask(job))]);
            engine.Dispose();
        });
        var answers = await Task.WhenAll(await asked.Task.WaitAsync(Fixtures.Patience));
        Assert.Contains("Too many jobs", Assert.IsType<FailedOutput>(answers[^1]).Reason);
        Assert.All(answers[..^1], answer => Assert.Equal(JobQueue.Stopped, answer));
        Assert.Equal(JobQueue.Stopped, await engine.Ask(job));
    }

    [Fact]
    public async Task Bad_jobs_are_refused_by_name_and_harm_no_other()
    {
        (InferenceInput Job, string Word)[] jobs =
        [
            (new TextInput([], 1, new()), "empty"),
            (new TextInput(Prompt, 0, new()), "max_tokens"),
            (new TextInput(Prompt, 123, new()), "context of 128"),
            (new TextInput(Prompt, int.MaxValue, new()), "context of 128"),
            (new TextInput([-1], 1, new()), "does not know"),
            (new TextInput([engine.Profile.VocabularySize], 1, new()), "does not know"),
            (new TextInput(Prompt, 1, new() { Temperature = float.NaN }), "temperature"),
            (new TensorInput([]), "not tensors"),
        ];
        foreach (var (job, word) in jobs)
        {
            Assert.Contains(word, Assert.IsType<FailedOutput>(await engine.Ask(job)).Reason);
        }

        Assert.Single((await engine.Complete(Prompt, 1, new() { RepetitionPenalty = float.Epsilon, TopK = int.MaxValue })).Tokens);
    }

    // The engine takes no step while it is answering a job, so what the action submits arrives all at once.
    private void OnEngineThread(Action action) => engine.Submit(new TextInput(Prompt, 1, Fixtures.Greedy), TimeSpan.MaxValue, _ => action());
}
