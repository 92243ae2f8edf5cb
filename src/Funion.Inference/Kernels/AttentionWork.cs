using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Floats = System.Runtime.Intrinsics.Vector512<float>;

namespace Funion.Inference;

/// <summary>Where a token's job begins in the cache, and how many of the job's tokens come before it.</summary>
internal readonly record struct TokenPlace(int Start, int Position);

/// <summary>Attention over the cache. An item is one query head of one token, and items that read the same keys are neighbours.</summary>
internal readonly unsafe struct AttentionWork<T>(T* projected, TokenPlace* places, int tokens, ModelConfig config, KeyValueCache cache, T* results)
    : IWork
    where T : unmanaged, IActivation<T>
{
    // Keys are scored this many at a time, with a running softmax, so that no buffer grows with the context.
    private const int Block = 256;

    // Weights that small change nothing, and smaller ones would be denormal, which is slow.
    private const float LeastExponent = -60;

    private readonly T* keys = cache.Keys.Address<T>();
    private readonly T* values = cache.Values.Address<T>();
    private readonly nint headStride = (nint)cache.Tokens * config.HeadSize;
    private readonly int heads = config.Heads;
    private readonly int shared = config.KeyValueHeads;
    private readonly int size = config.HeadSize;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        float* query = stackalloc float[size], sum = stackalloc float[size], scores = stackalloc float[Block + Lanes.Count];
        int group = heads / shared;
        for (int item = from; item < to; item++)
        {
            int token = item / group % tokens, sharedHead = item / group / tokens, head = (sharedHead * group) + (item % group);
            T* source = projected + ((((nint)token * (heads + (2 * shared))) + head) * size);
            for (int at = 0; at < size; at += Lanes.Count)
            {
                (T.Load(source + at) * (1 / MathF.Sqrt(size))).Store(query + at);
                Floats.Zero.Store(sum + at);
            }

            float best = float.NegativeInfinity, total = 0;
            nint first = (sharedHead * headStride) + ((nint)places[token].Start * size);
            for (int left = places[token].Position + 1; left > 0; left -= Block, first += Block * size)
            {
                int count = Math.Min(left, Block);
                Score(query, keys + first, count, scores);
                float fade = Weigh(scores, count, ref best, ref total);
                Mix(scores, values + first, count, fade, sum);
            }

            for (int at = 0; at < size; at += Lanes.Count)
            {
                T.Store(Vector512.Load(sum + at) / total, results + ((((nint)token * heads) + head) * size) + at);
            }
        }
    }

    /// <summary>Turns scores into weights against the best so far, and returns the factor by which earlier weights fade.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static float Weigh(float* scores, int count, ref float best, ref float total)
    {
        Vector512.Create(float.NegativeInfinity).Store(scores + count);
        Floats most = Vector512.Create(best), sums = default;
        for (int at = 0; at < count; at += Lanes.Count)
        {
            most = Vector512.MaxNative(most, Vector512.Load(scores + at));
        }

        float top = Lanes.Max(most), fade = total == 0 ? 0 : MathF.Exp(Math.Max(best - top, LeastExponent));
        for (int at = 0; at < count; at += Lanes.Count)
        {
            Floats weights = Vector512.Exp(Vector512.Max(Vector512.Load(scores + at) - Vector512.Create(top), Vector512.Create(LeastExponent)));
            weights.Store(scores + at);
            sums += weights;
        }

        (best, total) = (top, (total * fade) + Vector512.Sum(sums));
        return fade;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Score(float* query, T* key, int count, float* scores)
    {
        nint width = size;
        for (int at = 0; at < count; at += 4)
        {
            // Past the end, the last key stands in, so nothing outside the job's own range is read.
            T* k0 = key + (at * width), last = key + ((count - 1) * width);
            T* k1 = k0 < last ? k0 + width : last, k2 = k1 < last ? k1 + width : last, k3 = k2 < last ? k2 + width : last;
            Floats a = default, b = default, c = default, d = default;
            for (nint channel = 0; channel < width; channel += Lanes.Count)
            {
                Floats part = Vector512.Load(query + channel);
                a = Vector512.MultiplyAddEstimate(T.Load(k0 + channel), part, a);
                b = Vector512.MultiplyAddEstimate(T.Load(k1 + channel), part, b);
                c = Vector512.MultiplyAddEstimate(T.Load(k2 + channel), part, c);
                d = Vector512.MultiplyAddEstimate(T.Load(k3 + channel), part, d);
            }

            Lanes.Sums(a, b, c, d).Store(scores + at);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Mix(float* weights, T* value, int count, float fade, float* sum)
    {
        const int Step = Lanes.Count;
        nint width = size, channel = 0;
        for (; channel + (4 * Step) <= width; channel += 4 * Step)
        {
            float* to = sum + channel;
            Floats a = Vector512.Load(to) * fade, b = Vector512.Load(to + Step) * fade;
            Floats c = Vector512.Load(to + (2 * Step)) * fade, d = Vector512.Load(to + (3 * Step)) * fade;
            T* row = value + channel;
            for (nint at = 0; at < count; at++, row += width)
            {
                Floats weight = Vector512.Create(weights[at]);
                a = Vector512.MultiplyAddEstimate(T.Load(row), weight, a);
                b = Vector512.MultiplyAddEstimate(T.Load(row + Step), weight, b);
                c = Vector512.MultiplyAddEstimate(T.Load(row + (2 * Step)), weight, c);
                d = Vector512.MultiplyAddEstimate(T.Load(row + (3 * Step)), weight, d);
            }

            a.Store(to);
            b.Store(to + Step);
            c.Store(to + (2 * Step));
            d.Store(to + (3 * Step));
        }

        for (; channel < width; channel += Step)
        {
            Floats a = Vector512.Load(sum + channel) * fade;
            for (nint at = 0; at < count; at++)
            {
                a = Vector512.MultiplyAddEstimate(T.Load(value + (at * width) + channel), Vector512.Create(weights[at]), a);
            }

            a.Store(sum + channel);
        }
    }
}
