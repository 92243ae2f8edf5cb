using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Funion.Inference;

/// <summary>Norms and turns a token's queries in place, and puts its keys and values into the cache. An item is a token.</summary>
/// <remarks>A token's row of <c>turns</c> holds a cosine for each channel of a head, and then a signed sine for each.</remarks>
internal readonly unsafe struct RopeWork<T>(T* projected, TokenPlace* places, float* turns, float* headNorm, ModelConfig config, KeyValueCache cache)
    : IWork
    where T : unmanaged, IActivation<T>
{
    private readonly T* keys = cache.Keys.Address<T>();
    private readonly T* values = cache.Values.Address<T>();
    private readonly nint headStride = (nint)cache.Tokens * config.HeadSize;
    private readonly int heads = config.Heads;
    private readonly int shared = config.KeyValueHeads;
    private readonly int size = config.HeadSize;
    private readonly float epsilon = (float)config.NormEpsilon;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        // A head twice in a row, so that each channel's partner lies half a head further on.
        F32* twice = stackalloc F32[2 * size];
        for (nint token = from; token < to; token++)
        {
            T* source = projected + (token * (heads + (2 * shared)) * size);
            float* cos = turns + (token * 2 * size), sin = cos + size;
            nint slot = (nint)(places[token].Start + places[token].Position) * size;
            for (int head = 0; head < heads + shared; head++, source += size)
            {
                new ConvertWork<T, F32>(source, twice).Run(0, size / Lanes.Count);
                if (headNorm != null)
                {
                    new NormWork<F32>(twice, headNorm + (head * size), size, epsilon, twice).Run(0, 1);
                }

                new ConvertWork<F32, F32>(twice, twice + size).Run(0, size / Lanes.Count);
                T* target = head < heads ? source : keys + ((head - heads) * headStride) + slot;
                for (int at = 0; at < size; at += Lanes.Count)
                {
                    T.Store((F32.Load(twice + at) * Vector512.Load(cos + at)) + (F32.Load(twice + (size / 2) + at) * Vector512.Load(sin + at)), target + at);
                }
            }

            for (int head = 0; head < shared; head++, source += size)
            {
                new ConvertWork<T, T>(source, values + (head * headStride) + slot).Run(0, size / Lanes.Count);
            }
        }
    }
}
