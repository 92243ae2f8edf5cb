using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Where each token of a forward pass stands, as tensors that all layers on one device share.</summary>
internal sealed class PassLayout
{
    private readonly Tensor cos;
    private readonly Tensor sin;
    private readonly int half;

    public PassLayout(IReadOnlyList<Segment> segments, ModelConfig config, ScalarType type, Device device)
    {
        int[] positions = [.. segments.SelectMany(segment => Enumerable.Range(segment.Past, segment.Count))];
        long[] slots = [.. segments.SelectMany(segment => Enumerable.Range(segment.Start + segment.Past, segment.Count)).Select(slot => (long)slot)];

        // In f64, because f32 angles are off by a hundredth of a radian at the end of a long context.
        Tensor angles = tensor(positions).view(-1, 1, 1).mul(tensor(config.RopeFrequencies));
        Tensor cosines = angles.cos(), sines = angles.sin();
        cos = cat([cosines, cosines], -1).to(type, device);
        sin = cat([sines.neg(), sines], -1).to(type, device);
        half = config.HeadSize / 2;
        Segments = segments;
        Slots = tensor(slots, device: device);
        Masks = [.. segments.Select(segment => segment is { Count: > 1, Past: > 0 }
            ? full([segment.Count, segment.Length], float.NegativeInfinity, type, device).triu_(segment.Past + 1)
            : null)];
    }

    public IReadOnlyList<Segment> Segments { get; }

    /// <summary>Each token's place in the cache.</summary>
    public Tensor Slots { get; }

    /// <summary>For each later piece of a prompt, since libtorch's causal flag is right only when the cache is empty.</summary>
    public Tensor?[] Masks { get; }

    /// <summary>RoPE on [tokens, heads, channels]. As in Hugging Face checkpoints, a pair is a channel from each half.</summary>
    public Tensor Rotate(Tensor heads) => heads.roll(half, -1).mul_(sin).add_(heads.mul(cos));
}
