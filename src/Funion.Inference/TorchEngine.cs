using System.Diagnostics;
using System.Runtime.InteropServices;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Serves a language model from a Hugging Face folder. One thread of its own schedules, runs and samples, or sleeps.</summary>
internal sealed class TorchEngine : IInferenceEngine
{
    // libtorch's own words can name the operator's files.
    private static readonly FailedOutput Broken = new("The model's device failed or ran out of memory. Send the job again.");

    private readonly object gate = new();
    private readonly Dictionary<Sequence, Action<InferenceOutput>> jobs = [];
    private readonly long started = Stopwatch.GetTimestamp();
    private readonly Thread thread = Thread.CurrentThread;
    private readonly LlamaModel model;
    private readonly Scheduler scheduler;
    private readonly int[] stopIds;
    private bool closed;

    private TorchEngine(string folder, EngineOptions options)
    {
        GenerationConfig generation = GenerationConfig.Read(folder);
        model = LlamaModel.Load(folder, options);
        try
        {
            stopIds = generation.StopIds;
            scheduler = new(Plan.MaxJobs, Plan.CacheTokens, Plan.ChunkTokens);
            Profile = new()
            {
                Name = options.Name ?? new DirectoryInfo(folder).Name,
                WeightsDigest = model.Digest,
                Costs = CostMeter.Measure(model),
                MaxJobs = Plan.MaxJobs,
                ContextLength = Plan.ContextLength,
                VocabularySize = model.Config.Vocabulary,
                CacheTokens = Plan.CacheTokens,
                DefaultSampling = generation.Sampling,
            };
        }
        catch
        {
            model.Dispose();
            throw;
        }
    }

    public ModelProfile Profile { get; }

    public EnginePlan Plan => model.Plan;

    /// <summary>The tokens of the cache that no job holds.</summary>
    public int FreeTokens
    {
        get
        {
            lock (gate)
            {
                return scheduler.FreeTokens;
            }
        }
    }

    /// <summary>Returns once the model is loaded and its costs are measured.</summary>
    public static TorchEngine Load(string folder, EngineOptions? options = null)
    {
        // Each thread that calls libtorch gets a pool of its own, and two pools slow each other. So the serving thread also loads.
        TaskCompletionSource<TorchEngine> loaded = new();
        void Run()
        {
            try
            {
                loaded.SetResult(new(folder, options ?? new()));
            }
            catch (Exception error)
            {
                loaded.SetException(error is ExternalException ? CannotRun(folder, error) : error);
                return;
            }

            loaded.Task.Result.Serve();
        }

        new Thread(Run) { IsBackground = true, Name = "funion model" }.Start();
        return loaded.Task.GetAwaiter().GetResult();
    }

    public IDisposable Submit(InferenceInput input, TimeSpan timeLeft, Action<InferenceOutput> done)
    {
        string? fault = TextJobRules.FaultIn(input, Profile);
        if (fault is null)
        {
            TimeSpan deadline = Stopwatch.GetElapsedTime(started) + TimeSpan.FromDays(Math.Clamp(timeLeft.TotalDays, 0, 365));
            Sequence sequence = new((TextInput)input, deadline);
            lock (gate)
            {
                fault = closed ? JobQueue.Stopped.Reason : scheduler.Waiting >= JobQueue.Capacity ? "Too many jobs are waiting. Try again later." : null;
                if (fault is null)
                {
                    jobs.Add(sequence, done);
                    scheduler.Add(sequence);
                    Monitor.Pulse(gate);
                    return new Handle(this, sequence);
                }
            }
        }

        done(new FailedOutput(fault));
        return new Handle(this, null);
    }

    /// <summary>Fails the jobs that are left, and frees the model.</summary>
    public void Dispose()
    {
        lock (gate)
        {
            closed = true;
            Monitor.Pulse(gate);
        }

        if (Thread.CurrentThread != thread)
        {
            thread.Join();
        }
    }

    private static FunionException CannotRun(string folder, Exception error) => new(
        FunionError.InvalidInput,
        $"libtorch cannot run the model in {folder}: {error.Message.Split('\n')[0].TrimEnd('.')}. "
        + "If memory is short, use int8, fewer cache tokens or more devices.",
        error);

    private void Serve()
    {
        while (NextStep() is { } step)
        {
            try
            {
                Run(step);
            }
            catch (Exception error) when (error is ExternalException or OutOfMemoryException)
            {
                // The cache may be half written or half moved, so no job can go on.
                FailAll(Broken);
            }
        }

        FailAll(JobQueue.Stopped);
        model.Dispose();
    }

    private Step? NextStep()
    {
        lock (gate)
        {
            while (!closed && scheduler.IsIdle)
            {
                Monitor.Wait(gate);
            }

            return closed ? null : scheduler.Next();
        }
    }

    private void Run(Step step)
    {
        step.Wipes.ForEach(range => model.Wipe(range.Start, range.Count));
        step.Moves.ForEach(range => model.Move(range.From, range.To, range.Count));
        if (step.Segments.Count > 0)
        {
            model.Forward(step.Segments, (segment, logits) =>
            {
                if (step.Sequences[segment].Advance(logits, stopIds) is { } output)
                {
                    End(step.Sequences[segment])?.Invoke(output);
                }
            });
        }
    }

    private void FailAll(FailedOutput reason)
    {
        Action<InferenceOutput>?[] waiting;
        lock (gate)
        {
            waiting = [.. jobs.Keys.ToArray().Select(End)];
        }

        Array.ForEach(waiting, done => done?.Invoke(reason));
    }

    /// <summary>Whom to answer; null if the job had already ended.</summary>
    private Action<InferenceOutput>? End(Sequence sequence)
    {
        lock (gate)
        {
            jobs.Remove(sequence, out Action<InferenceOutput>? done);
            scheduler.Remove(sequence);
            return done;
        }
    }

    private sealed class Handle(TorchEngine engine, Sequence? sequence) : IDisposable
    {
        public void Dispose()
        {
            if (sequence is not null)
            {
                engine.End(sequence);
            }
        }
    }
}
