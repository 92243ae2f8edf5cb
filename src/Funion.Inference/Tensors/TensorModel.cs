using System.Collections;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Funion.Protocol;
using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>A TorchScript module that runs batches of jobs given as bytes. One thread at a time may use it.</summary>
internal sealed class TensorModel : IDisposable
{
    private readonly jit.ScriptModule module;
    private readonly TensorManifest manifest;
    private readonly Device device;
    private readonly string path;

    public TensorModel(string path, TensorManifest manifest, Device device)
    {
        (this.path, this.manifest, this.device) = (path, manifest, device);
        try
        {
            module = jit.load(path, device);
            module.eval();
        }
        catch (ExternalException error)
        {
            throw Wrong($"is cut off or is not TorchScript ({Cause(error)}). Save it with torch.jit.save, not torch.save or torch.export", error);
        }
    }

    /// <summary>Each job's outputs, for jobs that fit the manifest.</summary>
    /// <exception cref="FunionException">For the operator's eyes: it names the file and may quote the model's own error.</exception>
    public TensorData[][] Run(IReadOnlyList<IReadOnlyList<TensorData>> jobs)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor[] outputs = Forward(jobs);
        return [.. jobs.Select((_, job) => manifest.Outputs.Select((spec, at) => new TensorData(spec, Row(outputs[at], spec, job).ToArray())).ToArray())];
    }

    /// <summary>A valid job. Whole numbers are 0 or 1, so that they can serve as indices.</summary>
    public TensorData[] Probe(bool other)
    {
        using DisposeScope scope = NewDisposeScope();
        return [.. manifest.Inputs.Select(spec =>
        {
            Tensor count = arange(spec.Shape.Aggregate(1L, (size, axis) => size * axis), ScalarType.Float64);
            Tensor values = is_floating_point(TensorManifest.TypeOf(spec))
                ? ((count + 1) * (other ? 0.7 : 1.3)).sin().abs() * (other ? 1 : 0.5)
                : (count + (other ? 1 : 0)).remainder(2);
            return new TensorData(spec, values.to(TensorManifest.TypeOf(spec)).bytes.ToArray());
        })];
    }

    /// <summary>Refuses a model that does not give the stated outputs, or that lets one job of a batch show in another's result.</summary>
    public void Check()
    {
        TensorData[] one = Probe(other: false), another = Probe(other: true);
        Run([one]);
        using DisposeScope scope = NewDisposeScope();
        Tensor[] alike = Forward([.. Enumerable.Repeat(one, manifest.MaxBatch)]);
        foreach (int row in manifest.MaxBatch > 1 ? [0, manifest.MaxBatch - 1] : Array.Empty<int>())
        {
            Tensor[] mixed = Forward([.. Enumerable.Range(0, manifest.MaxBatch).Select(at => at == row ? one : another)]);
            if (!alike.Zip(mixed).All(pair => pair.First[row].to(ScalarType.Float64).allclose(pair.Second[row].to(ScalarType.Float64), 1e-3, 1e-5, true)))
            {
                throw Wrong("gives a result that is random or depends on the other jobs of its batch, which could leak them. Set max_batch to 1");
            }
        }
    }

    public void Dispose() => module.Dispose();

    private static Span<byte> Row(Tensor batch, TensorSpec spec, int job)
    {
        int size = (int)Safetensors.ByteCount(spec);
        return batch.bytes.Slice(job * size, size);
    }

    // libtorch puts the script's traceback before the cause, and its own frames after it.
    private static string Cause(Exception error)
    {
        string[] lines = error.Message.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        string line = lines.LastOrDefault(text => text.Contains("Error: ", StringComparison.Ordinal)) ?? lines.FirstOrDefault() ?? "";
        return string.Concat(line.Where(letter => !char.IsControl(letter)).Take(200)).TrimEnd('.');
    }

    private Tensor[] Forward(IReadOnlyList<IReadOnlyList<TensorData>> jobs)
    {
        try
        {
            using IDisposable noGradient = no_grad();
            object?[] results = module.forward([.. manifest.Inputs.Select(spec => Stack(spec, jobs))]) switch
            {
                ITuple tuple => [.. Enumerable.Range(0, tuple.Length).Select(at => tuple[at])],
                IList list => [.. list.Cast<object>()],
                object single => [single],
                null => [],
            };
            return results.Length == manifest.Outputs.Length && results.All(result => result is Tensor)
                ? [.. results.Cast<Tensor>().Zip(manifest.Outputs, (result, spec) => Checked(result, spec, jobs.Count))]
                : throw Wrong($"does not return the {manifest.Outputs.Length} tensor(s) that {TensorManifest.FileName} lists. Correct its outputs");
        }
        catch (Exception error) when (error is ArgumentOutOfRangeException or NotImplementedException)
        {
            // TorchSharp's way of saying that it cannot pass the result on, as with a dictionary.
            throw Wrong("returns something other than a tensor, or a tuple or list of tensors. Wrap it in a module that does", error);
        }
        catch (ExternalException error)
        {
            throw Wrong($"fails on a batch of {jobs.Count} ({Cause(error)}). Correct the inputs or max_batch in {TensorManifest.FileName}", error);
        }
    }

    private Tensor Stack(TensorSpec spec, IReadOnlyList<IReadOnlyList<TensorData>> jobs)
    {
        Tensor batch = empty([jobs.Count, .. spec.Shape], TensorManifest.TypeOf(spec));
        for (int job = 0; job < jobs.Count; job++)
        {
            jobs[job].First(tensor => tensor.Spec.Name == spec.Name).Bytes.CopyTo(Row(batch, spec, job));
        }

        return batch.to(device);
    }

    private Tensor Checked(Tensor result, TensorSpec spec, int jobs) =>
        result.dtype == TensorManifest.TypeOf(spec) && result.shape.SequenceEqual([jobs, .. spec.Shape])
            ? result.cpu().contiguous()
            : throw Wrong(
                $"returns {TensorManifest.Describe(result.dtype)} [{string.Join(", ", result.shape)}] for a batch of {jobs}, but "
                + $"{TensorManifest.FileName} lists {TensorManifest.Describe(spec)} for each job. Correct it");

    private FunionException Wrong(string fault, Exception? cause = null) => new(FunionError.InvalidInput, $"{path} {fault}.", cause);
}
