using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>One layer's keys and values, allocated once. Each job has a range of its own, and attends to nothing outside it.</summary>
internal sealed class KeyValueCache
{
    private readonly Tensor both;
    private readonly Tensor keys;
    private readonly Tensor values;
    private readonly int heads;
    private readonly int group;
    private readonly int size;

    public KeyValueCache(ModelConfig config, EnginePlan plan, Device device)
    {
        (heads, group, size) = (config.KeyValueHeads, config.Heads / config.KeyValueHeads, config.HeadSize);
        both = empty([2, heads, plan.CacheTokens, size], plan.Type, device);
        (keys, values) = (both.narrow(0, 0, 1), both.narrow(0, 1, 1));
    }

    /// <summary>Takes keys and values as [tokens, key-value heads, channels].</summary>
    public void Store(PassLayout pass, Tensor key, Tensor value)
    {
        keys.index_copy_(2, pass.Slots, key.transpose(0, 1).unsqueeze(0));
        values.index_copy_(2, pass.Slots, value.transpose(0, 1).unsqueeze(0));
    }

    /// <summary>From queries as [tokens, heads, channels] to [tokens, heads × channels].</summary>
    public Tensor Attend(PassLayout pass, Tensor queries)
    {
        Tensor grouped = queries.view(-1, heads, group, size);
        Tensor[] results = new Tensor[pass.Segments.Count];
        for (int at = 0, row = 0; at < results.Length; row += pass.Segments[at++].Count)
        {
            Segment segment = pass.Segments[at];
            Tensor query = grouped.narrow(0, row, segment.Count);
            Tensor key = keys.narrow(2, segment.Start, segment.Length), value = values.narrow(2, segment.Start, segment.Length);

            // One token needs no mask, so the queries that share a key-value head can pass for a sequence of them.
            results[at] = segment.Count == 1
                ? nn.functional.scaled_dot_product_attention(query, key, value)
                : nn.functional.scaled_dot_product_attention(
                    query.permute(1, 2, 0, 3), Shared(key), Shared(value), pass.Masks[at], is_casual: segment.Past == 0).permute(2, 0, 1, 3);
        }

        return (results.Length == 1 ? results[0] : cat(results, 0)).reshape(-1, heads * group * size);
    }

    public void Wipe(int start, int count)
    {
        using Tensor range = both.narrow(2, start, count);
        range.zero_();
    }

    /// <summary>The two ranges may overlap. Nothing stays behind.</summary>
    public void Move(int from, int to, int count)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor copy = both.narrow(2, from, count).clone();
        Wipe(from, count);
        both.narrow(2, to, count).copy_(copy);
    }

    // The binding has no grouped-query attention. A view that repeats each head gives it without a copy.
    private Tensor Shared(Tensor range) => range.transpose(0, 1).expand(heads, group, -1, size);
}
