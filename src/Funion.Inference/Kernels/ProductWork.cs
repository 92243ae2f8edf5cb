using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Eight = System.Runtime.Intrinsics.Vector256<float>;
using Floats = System.Runtime.Intrinsics.Vector512<float>;
using X86Fma = System.Runtime.Intrinsics.X86.Fma;

namespace Funion.Inference;

/// <summary>A product for a few tokens, which is as fast as memory gives the weights. An item is four rows of the matrix.</summary>
internal readonly unsafe struct ProductWork<TWeight, TResult>(float* inputs, int tokens, Matrix matrix, TResult* results) : IWork
    where TWeight : unmanaged, IWeight<TWeight>
    where TResult : unmanaged, IActivation<TResult>
{
    public const int Tile = 4;

    // Bytes. The processor's own prefetcher loses track of four short rows that are read side by side.
    private const int PrefetchDistance = 4096;

    // A widened tile lives on the stack, in up to 512 kB.
    private const int MostWidenedColumns = 1 << 15;

    private readonly TWeight* weights = matrix.Weight.Address<TWeight>();
    private readonly float* scales = matrix.Scales.Address<float>();
    private readonly float* bias = matrix.Bias.Address<float>();
    private readonly int rows = matrix.Rows;
    private readonly int columns = matrix.Columns;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        if (X86Fma.IsSupported && !Vector512.IsHardwareAccelerated && tokens >= 3 && columns <= MostWidenedColumns)
        {
            RunWidened(from, to);
            return;
        }

        for (int item = from; item < to; item++)
        {
            int row = RowOf(item), token = 0;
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

    // The last tile steps back to fit. Rows that it shares with the one before get the same values twice.
    private int RowOf(int item) => Math.Min(item * Tile, rows - Tile);

    // On AVX2, converting weights competes with multiplying them, so each tile is converted once for all the tokens.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunWidened(int from, int to)
    {
        nint size = Tile * columns;
        float* room = stackalloc float[(int)size + Lanes.Count];
        float* tile = (float*)(((nint)room + 63) & ~63);
        for (int item = from; item < to; item++)
        {
            int row = RowOf(item), token = 0;
            TWeight* w = weights + ((nint)row * columns);
            for (nint at = 0; at < size; at += Lanes.Count)
            {
                TWeight.Load(w + at).Store(tile + at);
            }

            for (; token + 2 <= tokens; token += 3)
            {
                ThreeTokens(tile, row, Math.Min(token, tokens - 3), w + size);
            }

            if (token < tokens)
            {
                OneToken(row, token);
            }
        }
    }

    // Twelve sums, three inputs and a weight fill the 16 registers of AVX2.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ThreeTokens(float* w, int row, int token, TWeight* next)
    {
        nint width = columns, twice = 2 * width, thrice = 3 * width;
        Eight a0 = default, b0 = default, c0 = default, d0 = default, a1 = default, b1 = default, c1 = default, d1 = default;
        Eight a2 = default, b2 = default, c2 = default, d2 = default;
        for (float* x = inputs + (token * width), end = x + width; x < end; x += Eight.Count, w += Eight.Count, next += Tile * Eight.Count)
        {
            Sse.Prefetch1(next);
            Eight x0 = Vector256.Load(x), x1 = Vector256.Load(x + width), x2 = Vector256.Load(x + twice);
            Add(w, x0, x1, x2, ref a0, ref a1, ref a2);
            Add(w + width, x0, x1, x2, ref b0, ref b1, ref b2);
            Add(w + twice, x0, x1, x2, ref c0, ref c1, ref c2);
            Add(w + thrice, x0, x1, x2, ref d0, ref d1, ref d2);
        }

        Vector128<float> first = Lanes.Sums(a0, b0, c0, d0), second = Lanes.Sums(a1, b1, c1, d1), third = Lanes.Sums(a2, b2, c2, d2);
        Finish(row, token, first);
        Finish(row, token + 1, second);
        Finish(row, token + 2, third);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Add(float* from, Eight x0, Eight x1, Eight x2, ref Eight sum0, ref Eight sum1, ref Eight sum2)
        {
            Eight weight = Vector256.Load(from);
            sum0 = X86Fma.MultiplyAdd(weight, x0, sum0);
            sum1 = X86Fma.MultiplyAdd(weight, x1, sum1);
            sum2 = X86Fma.MultiplyAdd(weight, x2, sum2);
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
