using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Funion.Inference;

/// <summary>A type of stored number, read <see cref="Lanes.Count"/> at a time as f32.</summary>
internal unsafe interface IWeight<T>
    where T : unmanaged, IWeight<T>
{
    static abstract Vector512<float> Load(T* from);
}

/// <summary>A type that kernels also write.</summary>
internal unsafe interface IActivation<T> : IWeight<T>
    where T : unmanaged, IActivation<T>
{
    static abstract void Store(Vector512<float> values, T* to);

    static abstract void Store(Vector128<float> values, T* to);
}

internal readonly record struct F32(float Value) : IActivation<F32>
{
    public static unsafe Vector512<float> Load(F32* from) => Vector512.Load((float*)from);

    public static unsafe void Store(Vector512<float> values, F32* to) => values.Store((float*)to);

    public static unsafe void Store(Vector128<float> values, F32* to) => values.Store((float*)to);
}

/// <summary>The upper half of an f32, rounded to the nearest, and to the even one of two.</summary>
internal readonly record struct Bf16(ushort Bits) : IActivation<Bf16>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe Vector512<float> Load(Bf16* from) => Avx2.IsSupported && !Avx512F.IsSupported
        ? Vector512.Create((Avx2.ConvertToVector256Int32((ushort*)from) << 16).AsSingle(), (Avx2.ConvertToVector256Int32((ushort*)from + 8) << 16).AsSingle())
        : (Vector512.WidenLower(Vector256.Load((ushort*)from).ToVector512Unsafe()) << 16).AsSingle();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Store(Vector512<float> values, Bf16* to)
    {
        Vector512<uint> bits = values.AsUInt32();
        bits = (bits + Vector512.Create(0x7FFFu) + ((bits >> 16) & Vector512<uint>.One)) >> 16;
        Vector256.Narrow(bits.GetLower(), bits.GetUpper()).Store((ushort*)to);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Store(Vector128<float> values, Bf16* to)
    {
        Vector128<uint> bits = values.AsUInt32();
        bits = (bits + Vector128.Create(0x7FFFu) + ((bits >> 16) & Vector128<uint>.One)) >> 16;
        Unsafe.WriteUnaligned(to, Vector128.Narrow(bits, bits).AsUInt64().ToScalar());
    }
}

internal readonly record struct Int8(sbyte Value) : IWeight<Int8>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe Vector512<float> Load(Int8* from) => Vector512.ConvertToSingle(
        Avx512F.IsSupported ? Avx512F.ConvertToVector512Int32(Vector128.Load((sbyte*)from))
        : Avx2.IsSupported ? Vector512.Create(Avx2.ConvertToVector256Int32((sbyte*)from), Avx2.ConvertToVector256Int32((sbyte*)from + 8))
        : Vector512.WidenLower(Vector256.WidenLower(Vector128.Load((sbyte*)from).ToVector256Unsafe()).ToVector512Unsafe()));
}
