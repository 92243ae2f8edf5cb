using System.Diagnostics;
using System.Security.Cryptography;
using System.Text;
using Funion.Crypto;
using Funion.Protocol;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Serves any network with fixed shapes: whatever jobs wait when a batch ends make up the next.</summary>
internal sealed class TorchScriptEngine : IInferenceEngine
{
    private const int TimedRuns = 3;

    private readonly JobQueue queue = new();
    private readonly TensorManifest manifest;
    private readonly TensorModel model;
    private readonly Thread thread;

    private TorchScriptEngine(TensorManifest manifest, TensorModel model, ModelProfile profile)
    {
        (this.manifest, this.model, Profile) = (manifest, model, profile);
        thread = new(Serve) { IsBackground = true, Name = "funion tensor model" };
        thread.Start();
    }

    public ModelProfile Profile { get; }

    public static TorchScriptEngine Load(string folder, string name, Device device)
    {
        TensorManifest manifest = TensorManifest.Read(folder);
        string path = Path.Combine(folder, TensorManifest.ModuleName);
        Id32 digest = Digest(path, manifest);
        TorchRuntime.EnsureLoaded();
        TensorModel model = new(path, manifest, device);
        try
        {
            model.Check();
            return new(manifest, model, new()
            {
                Name = name,
                WeightsDigest = digest,
                Costs = new(TimeFullBatch(model, manifest.MaxBatch), TimeSpan.Zero, TimeSpan.Zero),
                MaxJobs = manifest.MaxBatch,
                Inputs = manifest.Inputs,
                Outputs = manifest.Outputs,
            });
        }
        catch
        {
            model.Dispose();
            throw;
        }
    }

    public IDisposable Submit(InferenceInput input, TimeSpan timeLeft, Action<InferenceOutput> done) => queue.Add(
        input, input is TensorInput job ? manifest.FaultIn(job.Tensors) : "This model takes tensors, not text. Use funion infer.", timeLeft, done);

    public void Dispose()
    {
        queue.Close();
        if (Thread.CurrentThread != thread)
        {
            thread.Join();
        }
    }

    // max_batch stays out: it changes how a node serves the model, not what the model is.
    private static Id32 Digest(string path, TensorManifest manifest)
    {
        static string List(TensorSpec[] specs) => string.Join(';', specs.Select(TensorManifest.Describe));

        try
        {
            using FileStream file = File.OpenRead(path);
            byte[] shapes = Encoding.ASCII.GetBytes($"{List(manifest.Inputs)}>{List(manifest.Outputs)}");
            return Id32.Sha256([.. "funion tensor model v1"u8, .. SHA256.HashData(file), .. shapes]);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new FunionException(FunionError.InvalidInput, $"Cannot read {path}. Put the TorchScript file there.", error);
        }
    }

    private static TimeSpan TimeFullBatch(TensorModel model, int jobs)
    {
        TensorData[][] batch = [.. Enumerable.Repeat(model.Probe(other: false), jobs)];
        TimeSpan Time(int run)
        {
            long start = Stopwatch.GetTimestamp();
            model.Run(batch);
            return Stopwatch.GetElapsedTime(start);
        }

        return Enumerable.Range(0, TimedRuns).Select(Time).Order().ElementAt(TimedRuns / 2);
    }

    private void Serve()
    {
        while (queue.TakeAsync(manifest.MaxBatch).GetAwaiter().GetResult() is [_, ..] jobs)
        {
            Run(jobs);
        }

        model.Dispose();
    }

    private void Run(QueuedJob[] jobs)
    {
        (QueuedJob Job, TensorInput? Input)[] live = [.. jobs.Select(job => (job, input: job.Input as TensorInput)).Where(pair => pair.input is not null)];
        TensorData[][] results;
        try
        {
            results = live.Length == 0 ? [] : model.Run([.. live.Select(pair => pair.Input!.Tensors)]);
        }
        catch (Exception error) when (error is FunionException or OutOfMemoryException)
        {
            // Halving finds the job to blame. The model's own words stay here: they can quote an input, and name the operator's files.
            if (live is [(QueuedJob alone, _)])
            {
                alone.Finish(new FailedOutput("The model failed on this input. Check that its values are in the range that the model expects."));
                return;
            }

            Run(jobs[..(jobs.Length / 2)]);
            Run(jobs[(jobs.Length / 2)..]);
            return;
        }

        foreach (((QueuedJob job, _), TensorData[] result) in live.Zip(results))
        {
            job.Finish(new TensorOutput(result));
        }
    }
}
