using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Inference;
using Funion.Node;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>
/// How late the compute couriers' packets leave while the real engine writes a long answer, and in the same time after it began a
/// short one. The engine has one thread and a core of its own, or with <c>--shared-cores</c> none. It shares the couriers' process,
/// which only the demo allows. <c>--pairs N</c> sets how many answers of each kind are timed.
/// </summary>
internal sealed class SendTimesBenchmark : IBenchmark
{
    private const int LongTokens = 128;

    // Set while a compute courier's timer runs: how long ago it was due.
    [ThreadStatic]
    private static Func<TimeSpan>? _lateness;

    private readonly ConcurrentQueue<(TimeSpan Time, double Milliseconds)> _sends = new();

    public string Name => "sends";

    private static TimeSpan Now => Stopwatch.GetElapsedTime(0);

    public async Task<JsonObject> RunAsync(string[] options)
    {
        BenchmarkOptions given = new(options, "--pairs N", "--shared-cores");
        DirectoryInfo folder = Directory.CreateTempSubdirectory("funion-sends-");
        try
        {
            RandomModel.Write(folder.FullName);
            EngineOptions settings = new() { Threads = 1, MaxJobs = 1, ContextLength = 256, ChunkTokens = 16 };
            using LoadedModel model = await ModelLoader.LoadAsync(new(folder.FullName) { Engine = settings }, null, CancellationToken.None);
            return await CompareAsync(model, given.Count("--pairs", 6), given.Has("--shared-cores"));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static JsonObject Describe(List<double> lateness) => new()
    {
        ["sends"] = lateness.Count,
        ["mean_ms"] = lateness.Average().Rounded(),
        ["mean_error_ms"] = lateness.MeanError().Rounded(),
        ["p50_ms"] = lateness.Percentile(0.5).Rounded(),
        ["p99_ms"] = lateness.Percentile(0.99).Rounded(),
    };

    /// <summary>An answer is handed over on the engine's own thread.</summary>
    private static async Task GiveACoreToAsync(IInferenceEngine engine)
    {
        TaskCompletionSource<int> thread = new(TaskCreationOptions.RunContinuationsAsynchronously);
        using IDisposable job = engine.Submit(new TextInput([5], 1, new()), TimeSpan.FromMinutes(1), _ => thread.SetResult(CoreAffinity.CurrentThread()));
        CoreAffinity.KeepOneFor(await thread.Task.WaitAsync(TimeSpan.FromMinutes(1)));
    }

    private async Task<JsonObject> CompareAsync(LoadedModel model, int pairs, bool sharedCores)
    {
        if (!sharedCores)
        {
            await GiveACoreToAsync(model.Engine);
        }

        WatchedEngine engine = new(model.Engine);
        await using LocalNetwork network = await LocalNetwork.StartAsync(
            engine, model.Offer, model.Tokenizer, new(), CancellationToken.None,
            links => new WrappingTransport(links, NoteSend), (role, clock) => role == NodeRole.ComputeCourier ? new WatchedClock(clock) : clock);
        using MixnetSession client = await MixnetSession.ConnectAsync(network.ClientSettings, CancellationToken.None);
        async Task<(TimeSpan Start, TimeSpan End)> AskAsync(int tokens)
        {
            JobRequest request = new(model.Offer, new TextInput([5, 6, 7], tokens, new() { Seed = 1 })) { Bucket = model.Offer.Profile.Costs.Of(3, LongTokens) * 1.5 };
            TimedCall.Require(await client.RunAsync(request, null, CancellationToken.None) is { Output: TextOutput answer } && answer.Tokens.Length == tokens);
            return engine.LastWork;
        }

        IEnumerable<double> SendsIn(TimeSpan start, TimeSpan length) => _sends.Where(send => send.Time >= start && send.Time < start + length).Select(send => send.Milliseconds);

        // The first jobs of a process wait for the compiler.
        await AskAsync(LongTokens);
        (List<double> duringLong, List<double> afterShort) = ([], []);
        for (int pair = 0; pair < pairs; pair++)
        {
            (TimeSpan start, TimeSpan end) = await AskAsync(LongTokens);
            duringLong.AddRange(SendsIn(start, end - start));
            afterShort.AddRange(SendsIn((await AskAsync(1)).Start, end - start));
        }

        return new()
        {
            ["shared_cores"] = sharedCores,
            ["long_answer"] = Describe(duringLong),
            ["short_answer"] = Describe(afterShort),
            ["long_less_short_ms"] = (duringLong.Average() - afterShort.Average()).Rounded(),
            ["difference_error_ms"] = double.Hypot(duringLong.MeanError(), afterShort.MeanError()).Rounded(),
        };
    }

    private void NoteSend(LinkKind kind, Action send)
    {
        send();
        if (kind == LinkKind.Client && _lateness is { } lateness)
        {
            _sends.Enqueue((Now, lateness().TotalMilliseconds));
        }
    }

    private sealed class WatchedClock(IClock inner) : IClock
    {
        public DateTimeOffset UtcNow => inner.UtcNow;

        public TimeSpan Elapsed => inner.Elapsed;

        public IDisposable At(TimeSpan due, Action action) => inner.At(due, () =>
        {
            _lateness = () => Elapsed - due;
            action();
            _lateness = null;
        });

        public void Post(Action work) => inner.Post(work);
    }

    private sealed class WatchedEngine(IInferenceEngine inner) : IInferenceEngine
    {
        public ModelProfile Profile => inner.Profile;

        public (TimeSpan Start, TimeSpan End) LastWork { get; private set; }

        public IDisposable Submit(InferenceInput input, TimeSpan timeLeft, Action<InferenceOutput> done)
        {
            TimeSpan start = Now;
            return inner.Submit(input, timeLeft, output =>
            {
                LastWork = (start, Now);
                done(output);
            });
        }

        public void Dispose() => inner.Dispose();
    }
}
