using Funion.Protocol;
using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Brings weights to their device and type through one small buffer, so that loading needs little more than they do.</summary>
/// <remarks>What it returns belongs to the caller's dispose scope.</remarks>
internal sealed class WeightLoader(Checkpoint checkpoint, EnginePlan plan) : IDisposable
{
    private const int PieceBytes = 1 << 20;

    // Kept for the whole load: a buffer freed after each tensor would leave holes between the weights.
    private readonly Dictionary<ScalarType, Tensor> buffers = [];

    /// <summary>The named vectors end to end, in f32.</summary>
    public Tensor Vector(Device device, params string[] names)
    {
        Tensor joined = empty(ShapeOf(names), ScalarType.Float32, device);
        Read(names, (row, values) => joined.narrow(0, row, values.size(0)).copy_(values));
        return joined;
    }

    /// <summary>Several projections of one input as one matrix, since one wide product is faster than several narrow ones.</summary>
    public Matrix Matrix(Device device, bool bias, params string[] modules)
    {
        string[] names = [.. modules.Select(module => $"{module}.weight")];
        long[] shape = ShapeOf(names);
        bool quantized = plan.Precision == Precision.Int8;
        Matrix matrix = new(
            empty(shape, quantized ? ScalarType.Int8 : plan.Type, device),
            quantized ? empty([shape[0]], ScalarType.Float32, device) : null,
            bias ? Vector(device, [.. modules.Select(module => $"{module}.bias")]) : null);
        Read(names, matrix.Fill);
        return matrix;
    }

    public void Dispose()
    {
        foreach (Tensor buffer in buffers.Values)
        {
            buffer.Dispose();
        }
    }

    private Tensor Buffer(ScalarType type, long elements)
    {
        if (!buffers.TryGetValue(type, out Tensor? buffer) || buffer.numel() < elements)
        {
            buffer?.Dispose();
            buffers[type] = buffer = empty([Math.Max(elements, PieceBytes / type.ElementSize())], type).DetachFromDisposeScope();
        }

        return buffer;
    }

    private long[] ShapeOf(string[] names) => [names.Sum(name => checkpoint[name].Shape[0]), .. checkpoint[names[0]].Shape[1..]];

    private void Read(string[] names, Action<long, Tensor> take)
    {
        long first = 0;
        foreach (string name in names)
        {
            TensorSpec spec = checkpoint[name];
            ScalarType type = spec.DType switch { "F32" => ScalarType.Float32, "F16" => ScalarType.Float16, _ => ScalarType.BFloat16 };
            int rowBytes = (int)(Safetensors.ByteCount(spec) / spec.Shape[0]);
            long rows = Math.Clamp(PieceBytes / rowBytes, 1, spec.Shape[0]), elements = rows * rowBytes / type.ElementSize();
            using Tensor flat = Buffer(type, elements).narrow(0, 0, elements), block = flat.view([rows, .. spec.Shape[1..]]);
            checkpoint.Read(name, block.bytes, (offset, length) =>
            {
                using TorchSharp.DisposeScope scope = NewDisposeScope();
                take(first + (offset / rowBytes), block.narrow(0, 0, length / rowBytes));
            });
            first += spec.Shape[0];
        }
    }
}
