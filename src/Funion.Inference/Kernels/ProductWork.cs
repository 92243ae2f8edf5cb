using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Floats = System.Runtime.Intrinsics.Vector512<float>;

namespace Funion.Inference;

/// <summary>A product for a few tokens, which is as fast as memory gives the weights. An item is four rows of the matrix.</summary>
internal readonly unsafe struct ProductWork<TWeight, TResult>(float* inputs, int tokens, Matrix matrix, TResult* results) : IWork
    where TWeight : unmanaged, IWeight<TWeight>
    where TResult : unmanaged, IActivation<TResult>
{
    public const int Tile = 4;

    // Bytes. The processor's own prefetcher loses track of four short rows that are read side by side.
    private const int PrefetchDistance = 4096;

    private readonly TWeight* weights = matrix.Weight.Address<TWeight>();
    private readonly float* scales = matrix.Scales.Address<float>();
    private readonly float* bias = matrix.Bias.Address<float>();
    private readonly int rows = matrix.Rows;
    private readonly int columns = matrix.Columns;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        for (int item = from; item < to; item++)
        {
            // The last tile steps back to fit. Rows that it shares with the one before get the same values twice.
            int row = Math.Min(item * Tile, rows - Tile), token = 0;
            for (; Vector512.IsHardwareAccelerated && token + Tile <= tokens; token += Tile)
            {
                FourTokens(row, token);
            }

            for (; token < tokens; token++)
            {
                OneToken(row, token);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Floats Fma(Floats left, Floats right, Floats sum) => Vector512.MultiplyAddEstimate(left, right, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Prefetch(TWeight* next)
    {
        if (Sse.IsSupported)
        {
            byte* line = (byte*)next + PrefetchDistance;
            Sse.Prefetch0(line);
            if (sizeof(TWeight) > 1)
            {
                Sse.Prefetch0(line + 64);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void OneToken(int row, int token)
    {
        nint width = columns;
        TWeight* w = weights + (row * width), next = w + (Tile * width);
        Floats a = default, b = default, c = default, d = default;
        for (float* x = inputs + (token * width), end = x + width; x < end; x += Lanes.Count, w += Lanes.Count, next += Tile * Lanes.Count)
        {
            Prefetch(next);
            Floats input = Vector512.Load(x);
            a = Fma(TWeight.Load(w), input, a);
            b = Fma(TWeight.Load(w + width), input, b);
            c = Fma(TWeight.Load(w + (2 * width)), input, c);
            d = Fma(TWeight.Load(w + (3 * width)), input, d);
        }

        Finish(row, token, Lanes.Sums(a, b, c, d));
    }

    // Sixteen sums need the 32 registers of AVX-512.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FourTokens(int row, int token)
    {
        nint width = columns;
        TWeight* w = weights + (row * width), next = w + (Tile * width);
        Floats a0 = default, b0 = default, c0 = default, d0 = default, a1 = default, b1 = default, c1 = default, d1 = default;
        Floats a2 = default, b2 = default, c2 = default, d2 = default, a3 = default, b3 = default, c3 = default, d3 = default;
        for (float* x = inputs + (token * width), end = x + width; x < end; x += Lanes.Count, w += Lanes.Count, next += Tile * Lanes.Count)
        {
            Prefetch(next);
            Floats a = TWeight.Load(w), b = TWeight.Load(w + width), c = TWeight.Load(w + (2 * width)), d = TWeight.Load(w + (3 * width));
            Floats x0 = Vector512.Load(x), x1 = Vector512.Load(x + width), x2 = Vector512.Load(x + (2 * width)), x3 = Vector512.Load(x + (3 * width));
            (a0, b0, c0, d0) = (Fma(a, x0, a0), Fma(b, x0, b0), Fma(c, x0, c0), Fma(d, x0, d0));
            (a1, b1, c1, d1) = (Fma(a, x1, a1), Fma(b, x1, b1), Fma(c, x1, c1), Fma(d, x1, d1));
            (a2, b2, c2, d2) = (Fma(a, x2, a2), Fma(b, x2, b2), Fma(c, x2, c2), Fma(d, x2, d2));
            (a3, b3, c3, d3) = (Fma(a, x3, a3), Fma(b, x3, b3), Fma(c, x3, c3), Fma(d, x3, d3));
        }

        Finish(row, token, Lanes.Sums(a0, b0, c0, d0));
        Finish(row, token + 1, Lanes.Sums(a1, b1, c1, d1));
        Finish(row, token + 2, Lanes.Sums(a2, b2, c2, d2));
        Finish(row, token + 3, Lanes.Sums(a3, b3, c3, d3));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Finish(int row, int token, Vector128<float> sums)
    {
        sums = scales == null ? sums : sums * Vector128.Load(scales + row);
        TResult.Store(bias == null ? sums : sums + Vector128.Load(bias + row), results + ((nint)token * rows) + row);
    }
}
