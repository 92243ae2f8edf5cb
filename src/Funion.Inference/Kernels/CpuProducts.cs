using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Matrix products on a CPU: by our kernel for a few tokens, and for many by libtorch, which has the bf16 instructions.</summary>
internal sealed unsafe class CpuProducts<T>(ThreadTeam team, ScalarType type, int widestInput, long largestMatrix) : IDisposable
    where T : unmanaged, IActivation<T>
{
    /// <summary>libtorch compiles and keeps a kernel for each count of tokens, so counts are rounded up to a multiple of this.</summary>
    public const int TokenStep = 16;

    // As many inputs as stay in a core's cache while the weights pass.
    private const int TokenBlock = 64;

    // With AVX-512, our kernel is the faster in f32. Before it, libtorch has no fast product in bf16.
    private static readonly int MostOwnTokens =
        (typeof(T) == typeof(F32) ? Vector512.IsHardwareAccelerated : Sse.IsSupported && !Avx512F.IsSupported) ? int.MaxValue : TokenStep;

    private readonly Scratch inputs = new((long)TokenBlock * widestInput, ScalarType.Float32);
    private readonly Scratch widened = new(largestMatrix, type);

    /// <summary>Both tensors must start buffers that have room for their tokens, rounded up.</summary>
    public void Multiply(Tensor x, Matrix matrix, Tensor result, int tokens)
    {
        if (tokens <= MostOwnTokens)
        {
            Multiply(x.Address<T>(), matrix, result.Address<T>(), tokens);
            return;
        }

        Tensor Padded(Tensor rows, int width) => rows.as_strided([(tokens + TokenStep - 1) / TokenStep * TokenStep, width], [width, 1]);

        Tensor weight = matrix.Scales is null ? matrix.Weight : widened.As(matrix.Rows, matrix.Columns);
        if (matrix.Scales is not null)
        {
            team.Run(new WidenWork<T>(matrix, weight.Address<T>()), matrix.Rows, 4L * matrix.Rows * matrix.Columns);
        }

        Padded(result, matrix.Rows).addmm_(Padded(x, matrix.Columns), weight.t(), beta: 0, alpha: 1);
        if (matrix.Bias is not null)
        {
            result.add_(matrix.Bias);
        }
    }

    public void Multiply<TResult>(T* x, Matrix matrix, TResult* result, int tokens)
        where TResult : unmanaged, IActivation<TResult>
    {
        float* wide = inputs.As(TokenBlock, widestInput).Address<float>();
        int tiles = (matrix.Rows + ProductWork<T, T>.Tile - 1) / ProductWork<T, T>.Tile;
        for (nint first = 0; first < tokens; first += TokenBlock)
        {
            int count = (int)Math.Min(TokenBlock, tokens - first);
            long cost = (long)count * matrix.Rows * matrix.Columns;
            new ConvertWork<T, F32>(x + (first * matrix.Columns), (F32*)wide).Run(0, count * matrix.Columns / Lanes.Count);
            if (matrix.Scales is null)
            {
                team.Run(new ProductWork<T, TResult>(wide, count, matrix, result + (first * matrix.Rows)), tiles, cost);
            }
            else
            {
                team.Run(new ProductWork<Int8, TResult>(wide, count, matrix, result + (first * matrix.Rows)), tiles, cost);
            }
        }
    }

    public void Dispose()
    {
        inputs.Dispose();
        widened.Dispose();
    }
}
