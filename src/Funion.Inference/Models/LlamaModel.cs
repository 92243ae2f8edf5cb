using System.Runtime.InteropServices;
using Funion.Crypto;
using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Takes the logits that follow one segment of a pass. It may change them.</summary>
internal delegate void LogitsReader(int segment, Span<float> logits);

/// <summary>A Llama-family model and its cache, on one device or with its layers split over several. For one thread at a time.</summary>
internal sealed class LlamaModel : IDisposable
{
    private readonly Stage[] stages;
    private readonly Matrix embeddings;
    private readonly Tensor norm;
    private readonly Matrix head;
    private readonly Stage headStage;
    private readonly IReadOnlyList<IDisposable> owned;

    private LlamaModel(ModelConfig config, EnginePlan plan, Checkpoint checkpoint, Device[] devices)
    {
        using DisposeScope scope = NewDisposeScope();
        using WeightLoader weights = new(checkpoint, plan);
        (Config, Plan) = (config, plan);
        int[] counts = DeviceList.Split(config.Layers, devices.Length);
        embeddings = weights.Matrix(devices[0], bias: false, "model.embed_tokens");
        stages = [.. devices.Select((device, at) => new Stage(
            device,
            KernelsFor(device),
            [.. Enumerable.Range(counts[..at].Sum(), counts[at]).Select(index => new DecoderLayer(index, config, plan, weights, device))]))];

        // A tied head stays with the embeddings: sending a few rows back costs less than a second copy.
        headStage = config.TiedEmbeddings ? stages[0] : stages[^1];
        norm = weights.Vector(headStage.Device, "model.norm.weight");
        head = config.TiedEmbeddings ? embeddings : weights.Matrix(headStage.Device, bias: false, "lm_head");
        Digest = checkpoint.Digest;
        IDisposable[] tensors = [.. scope.DisposablesView];
        scope.Detach(tensors);
        owned = [.. tensors, .. stages.Select(stage => stage.Kernels)];
    }

    public ModelConfig Config { get; }

    public EnginePlan Plan { get; }

    public Id32 Digest { get; }

    private IEnumerable<KeyValueCache> Caches => stages.SelectMany(stage => stage.Layers).Select(layer => layer.Cache);

    /// <summary>Also sets the calling thread's count of threads, so call it on the thread that will run the model.</summary>
    public static LlamaModel Load(string folder, EngineOptions options)
    {
        ModelConfig config = ModelConfig.Read(folder);
        using Checkpoint checkpoint = new(folder, config);
        Device[] devices = DeviceList.Parse(options.Device);
        bool cuda = devices.Any(device => device.type == DeviceType.CUDA);
        EnginePlan plan = EnginePlan.Make(options, config, checkpoint["model.embed_tokens.weight"].DType == "F32", cuda, TorchRuntime.Cores);
        if (!cuda)
        {
            // Nine tenths or more of the machine's memory, or of the container's. A GPU refuses an allocation by itself.
            plan.CheckFits(config, GC.GetGCMemoryInfo().HighMemoryLoadThresholdBytes);
        }

        TorchRuntime.UseThreads(plan.Threads);
        return new(config, plan, checkpoint, devices);
    }

    /// <summary>Runs all segments as one batch, and adds their tokens to the cache.</summary>
    public void Forward(IReadOnlyList<Segment> segments, LogitsReader read)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable inference = inference_mode();
        int[] tokens = [.. segments.SelectMany(segment => MemoryMarshal.ToEnumerable(segment.Tokens))];
        Tensor x = embeddings.Lookup(tensor(tokens, device: stages[0].Device));
        foreach ((Device device, IKernels kernels, DecoderLayer[] layers) in stages)
        {
            kernels.Begin(segments);
            x = x.to(device);
            foreach (DecoderLayer layer in layers)
            {
                layer.Forward(x, kernels);
            }
        }

        List<(int Segment, int Row)> wanted = [];
        for (int at = 0, end = 0; at < segments.Count; at++)
        {
            end += segments[at].Count;
            if (segments[at].WantsLogits)
            {
                wanted.Add((at, end - 1));
            }
        }

        if (wanted.Count > 0)
        {
            Tensor last = x.index_select(0, tensor(wanted.Select(pair => pair.Row).ToArray(), device: x.device)).to(headStage.Device);
            Tensor logits = headStage.Kernels.Logits(headStage.Kernels.Norm(last, norm), head).cpu();
            for (int row = 0; row < wanted.Count; row++)
            {
                read(wanted[row].Segment, MemoryMarshal.Cast<byte, float>(logits[row].bytes));
            }
        }
    }

    /// <summary>Erases a range of the cache, from which a prompt could be recovered.</summary>
    public void Wipe(int start, int count)
    {
        foreach (KeyValueCache cache in Caches)
        {
            cache.Wipe(start, count);
        }
    }

    public void Move(int from, int to, int count)
    {
        foreach (KeyValueCache cache in Caches)
        {
            cache.Move(from, to, count);
        }
    }

    public void Dispose()
    {
        foreach (IDisposable part in owned)
        {
            part.Dispose();
        }
    }

    private IKernels KernelsFor(Device device) =>
        device.type != DeviceType.CPU || !Plan.FusedKernels ? new TorchKernels(Config, Plan.Type, device)
        : Plan.Precision == Precision.F32 ? new CpuKernels<F32>(Config, Plan)
        : new CpuKernels<Bf16>(Config, Plan);

    private sealed record Stage(Device Device, IKernels Kernels, DecoderLayer[] Layers);
}
