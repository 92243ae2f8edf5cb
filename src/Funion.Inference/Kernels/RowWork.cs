using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Floats = System.Runtime.Intrinsics.Vector512<float>;

namespace Funion.Inference;

/// <summary>RMS norm. An item is a row.</summary>
internal readonly unsafe struct NormWork<T>(F32* rows, float* weight, int width, float epsilon, T* results) : IWork
    where T : unmanaged, IActivation<T>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        for (nint first = (nint)from * width; first < (nint)to * width; first += width)
        {
            Floats squares = default;
            for (int at = 0; at < width; at += Lanes.Count)
            {
                squares += F32.Load(rows + first + at) * F32.Load(rows + first + at);
            }

            float scale = 1 / MathF.Sqrt((Vector512.Sum(squares) / width) + epsilon);
            for (int at = 0; at < width; at += Lanes.Count)
            {
                T.Store(F32.Load(rows + first + at) * scale * Vector512.Load(weight + at), results + first + at);
            }
        }
    }
}

/// <summary>SiLU of a row's first half, times its second. An item is a row.</summary>
internal readonly unsafe struct GateWork<T>(T* rows, int width, T* results) : IWork
    where T : unmanaged, IActivation<T>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        for (nint first = (nint)from * width; first < (nint)to * width; first += width)
        {
            for (int at = 0; at < width; at += Lanes.Count)
            {
                Floats gate = T.Load(rows + (2 * first) + at), up = T.Load(rows + (2 * first) + width + at);
                T.Store(gate * up / (Floats.One + Vector512.Exp(-gate)), results + first + at);
            }
        }
    }
}

/// <summary>Changes the type of numbers. An item is one vector of them.</summary>
internal readonly unsafe struct ConvertWork<TFrom, TTo>(TFrom* source, TTo* results) : IWork
    where TFrom : unmanaged, IWeight<TFrom>
    where TTo : unmanaged, IActivation<TTo>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        for (nint at = (nint)from * Lanes.Count; at < (nint)to * Lanes.Count; at += Lanes.Count)
        {
            TTo.Store(TFrom.Load(source + at), results + at);
        }
    }
}

/// <summary>Adds to the residual stream. An item is one vector of it.</summary>
internal readonly unsafe struct AddWork<T>(F32* stream, T* change) : IWork
    where T : unmanaged, IActivation<T>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        for (nint at = (nint)from * Lanes.Count; at < (nint)to * Lanes.Count; at += Lanes.Count)
        {
            F32.Store(F32.Load(stream + at) + T.Load(change + at), stream + at);
        }
    }
}

/// <summary>Turns an int8 matrix back into the weights that it stands for. An item is a row.</summary>
internal readonly unsafe struct WidenWork<T>(Matrix matrix, T* results) : IWork
    where T : unmanaged, IActivation<T>
{
    private readonly Int8* weights = matrix.Weight.Address<Int8>();
    private readonly float* scales = matrix.Scales.Address<float>();
    private readonly nint width = matrix.Columns;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int from, int to)
    {
        for (int row = from; row < to; row++)
        {
            Floats scale = Vector512.Create(scales[row]);
            for (nint at = row * width, end = at + width; at < end; at += Lanes.Count)
            {
                T.Store(Int8.Load(weights + at) * scale, results + at);
            }
        }
    }
}
