using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>One layer's keys and values, allocated once. Each job has a range of its own, and attends to nothing outside it.</summary>
internal sealed class KeyValueCache
{
    private readonly Tensor both;

    public KeyValueCache(ModelConfig config, EnginePlan plan, Device device)
    {
        Tokens = plan.CacheTokens;
        both = empty([2, config.KeyValueHeads, Tokens, config.HeadSize], plan.Type, device);
        (Keys, Values) = (both[0], both[1]);
    }

    public int Tokens { get; }

    /// <summary>As [key-value heads, tokens, channels].</summary>
    public Tensor Keys { get; }

    public Tensor Values { get; }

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
}
