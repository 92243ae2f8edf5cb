using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Every operation in libtorch's own terms, for any device and any shape.</summary>
internal sealed class TorchKernels(ModelConfig config, ScalarType type, Device device) : IKernels
{
    // An int8 matrix is widened for a product this many weights at a time, which bounds the memory that it takes.
    private const int WidenedWeights = 1 << 24;

    private Pass? pass;

    public void Begin(IReadOnlyList<Segment> segments)
    {
        int[] positions = [.. segments.SelectMany(segment => Enumerable.Range(segment.Past, segment.Count))];
        long[] slots = [.. segments.SelectMany(segment => Enumerable.Sequence<long>(segment.Start + segment.Past, segment.Start + segment.Length - 1, 1))];

        // In f64, because f32 angles are off by a hundredth of a radian at the end of a long context.
        Tensor angles = tensor(positions).view(-1, 1, 1).mul(tensor(config.RopeFrequencies));
        Tensor cos = angles.cos(), sin = angles.sin();

        // libtorch's causal flag is right only while the cache is empty, so later pieces of a prompt get a mask.
        Tensor?[] masks = [.. segments.Select(segment => segment is { Count: > 1, Past: > 0 }
            ? full([segment.Count, segment.Length], float.NegativeInfinity, type, device).triu_(segment.Past + 1)
            : null)];
        pass = new(segments, tensor(slots, device: device), cat([cos, cos], -1).to(type, device), cat([sin.neg(), sin], -1).to(type, device), masks);
    }

    public Tensor Norm(Tensor stream, Tensor weight)
    {
        Tensor scale = stream.square().mean([-1], keepdim: true).add_(config.NormEpsilon).rsqrt_();
        return stream.mul(scale).mul_(weight).to(type);
    }

    public Tensor Product(Tensor x, Matrix matrix)
    {
        Tensor Widened(Tensor rows)
        {
            using Tensor wide = rows.to(type);
            return nn.functional.linear(x, wide);
        }

        Tensor y = matrix.Scales is null
            ? nn.functional.linear(x, matrix.Weight)
            : cat([.. matrix.Weight.split(WidenedWeights / matrix.Columns).Select(Widened)], 1).mul_(matrix.Scales);
        return matrix.Bias is null ? y : y.add_(matrix.Bias);
    }

    public Tensor Logits(Tensor x, Matrix matrix) => Product(x, matrix).to(ScalarType.Float32);

    public Tensor Attend(Tensor projected, Tensor? headNorm, KeyValueCache cache)
    {
        (IReadOnlyList<Segment> segments, Tensor slots, Tensor cos, Tensor sin, Tensor?[] masks) = pass!;
        int heads = config.Heads, shared = config.KeyValueHeads, group = heads / shared, size = config.HeadSize;
        Tensor all = projected.view(-1, heads + (2 * shared), size), turned = all.narrow(1, 0, heads + shared);
        turned = headNorm is null ? turned : Norm(turned.to(ScalarType.Float32), headNorm);

        // As in Hugging Face checkpoints, RoPE pairs a channel from each half of a head.
        turned = turned.roll(size / 2, -1).mul_(sin).add_(turned.mul(cos));
        cache.Keys.index_copy_(1, slots, turned.narrow(1, heads, shared).transpose(0, 1));
        cache.Values.index_copy_(1, slots, all.narrow(1, heads + shared, shared).transpose(0, 1));

        Tensor queries = turned.narrow(1, 0, heads).view(-1, shared, group, size);
        Tensor[] results = new Tensor[segments.Count];
        for (int at = 0, row = 0; at < results.Length; row += segments[at++].Count)
        {
            Segment segment = segments[at];
            Tensor query = queries.narrow(0, row, segment.Count);
            Tensor keys = cache.Keys.narrow(1, segment.Start, segment.Length), values = cache.Values.narrow(1, segment.Start, segment.Length);

            // The binding has no grouped-query attention. One token needs no mask, so the queries that share a head can pass
            // for a sequence. For more tokens, a view repeats each head without a copy.
            Tensor Repeated(Tensor range) => range.unsqueeze(1).expand(shared, group, -1, size);
            results[at] = segment.Count == 1
                ? nn.functional.scaled_dot_product_attention(query, keys.unsqueeze(0), values.unsqueeze(0))
                : nn.functional.scaled_dot_product_attention(
                    query.permute(1, 2, 0, 3), Repeated(keys), Repeated(values), masks[at], is_casual: segment.Past == 0).permute(2, 0, 1, 3);
        }

        return cat(results, 0).reshape(-1, heads * size);
    }

    public Tensor Gate(Tensor both) =>
        nn.functional.silu(both.narrow(1, 0, config.Intermediate)).mul_(both.narrow(1, config.Intermediate, config.Intermediate));

    public void Add(Tensor stream, Tensor change) => stream.add_(change);

    public void Dispose() => pass = null;

    private sealed record Pass(IReadOnlyList<Segment> Segments, Tensor Slots, Tensor Cos, Tensor Sin, Tensor?[] Masks);
}
