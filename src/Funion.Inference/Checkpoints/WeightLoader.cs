using Funion.Protocol;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Brings weights to their device and type through one small buffer, so that loading needs little more than they do.</summary>
/// <remarks>What it returns belongs to the caller's dispose scope.</remarks>
internal sealed class WeightLoader(Checkpoint checkpoint, EnginePlan plan)
{
    private const int PieceBytes = 1 << 20;

    /// <summary>The named tensors, joined along their first axis.</summary>
    public Tensor Dense(Device device, params string[] names)
    {
        Tensor joined = empty(ShapeOf(names), plan.Type, device);
        Read(names, (row, values) => joined.narrow(0, row, values.shape[0]).copy_(values));
        return joined;
    }

    /// <summary>Several projections of one input as one matrix, since one wide product is faster than several narrow ones.</summary>
    public Linear Linear(Device device, bool bias, params string[] modules)
    {
        string[] names = [.. modules.Select(module => $"{module}.weight")];
        Tensor? biases = bias ? Dense(device, [.. modules.Select(module => $"{module}.bias")]) : null;
        if (plan.Precision != Precision.Int8)
        {
            return new DenseLinear(Dense(device, names), biases);
        }

        long[] shape = ShapeOf(names);
        Int8Linear quantized = new(shape[0], shape[1], biases, device);
        Read(names, quantized.Fill);
        return quantized;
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
            using Tensor block = empty([Math.Clamp(PieceBytes / rowBytes, 1, spec.Shape[0]), .. spec.Shape[1..]], type);
            checkpoint.Read(name, block.bytes, (offset, length) =>
            {
                using TorchSharp.DisposeScope scope = NewDisposeScope();
                take(first + (offset / rowBytes), block.narrow(0, 0, length / rowBytes));
            });
            first += spec.Shape[0];
        }
    }
}
