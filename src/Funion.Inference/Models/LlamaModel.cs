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
    private readonly (Device Device, DecoderLayer[] Layers)[] stages;
    private readonly Linear embeddings;
    private readonly RmsNorm norm;
    private readonly Linear head;
    private readonly Device headDevice;
    private readonly IReadOnlyList<IDisposable> owned;

    private LlamaModel(ModelConfig config, EnginePlan plan, Checkpoint checkpoint, Device[] devices)
    {
        using DisposeScope scope = NewDisposeScope();
        WeightLoader weights = new(checkpoint, plan);
        (Config, Plan) = (config, plan);
        int[] counts = DeviceList.Split(config.Layers, devices.Length);
        embeddings = weights.Linear(devices[0], bias: false, "model.embed_tokens");
        stages = [.. devices.Select((device, at) => (device, Enumerable.Range(counts[..at].Sum(), counts[at])
            .Select(index => new DecoderLayer(index, config, plan, weights, device)).ToArray()))];

        // A tied head stays with the embeddings: sending a few rows back costs less than a second copy.
        headDevice = config.TiedEmbeddings ? devices[0] : devices[^1];
        norm = new(weights.Dense(headDevice, "model.norm.weight"), config.NormEpsilon);
        head = config.TiedEmbeddings ? embeddings : weights.Linear(headDevice, bias: false, "lm_head");
        Digest = checkpoint.Digest;
        owned = [.. scope.DisposablesView];
        scope.Detach(owned);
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
        TorchRuntime.UseThreads(plan.Threads);
        return new(config, plan, checkpoint, devices);
    }

    /// <summary>Runs all segments as one batch, and adds their tokens to the cache.</summary>
    public void Forward(IReadOnlyList<Segment> segments, LogitsReader read)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable inference = inference_mode();
        int[] tokens = [.. segments.SelectMany(segment => MemoryMarshal.ToEnumerable(segment.Tokens))];
        Tensor x = embeddings.Rows(tensor(tokens, device: stages[0].Device));
        foreach ((Device device, DecoderLayer[] layers) in stages)
        {
            PassLayout pass = new(segments, Config, Plan.Type, device);
            x = x.to(device);
            foreach (DecoderLayer layer in layers)
            {
                layer.Forward(x, pass);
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
            Tensor last = x.index_select(0, tensor(wanted.Select(pair => pair.Row).ToArray(), device: x.device)).to(headDevice);
            Span<float> logits = MemoryMarshal.Cast<byte, float>(head.Apply(norm.Apply(last)).cpu().to(ScalarType.Float32).contiguous().bytes);
            for (int row = 0; row < wanted.Count; row++)
            {
                read(wanted[row].Segment, logits.Slice(row * Config.Vocabulary, Config.Vocabulary));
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
        foreach (IDisposable tensor in owned)
        {
            tensor.Dispose();
        }
    }
}
