using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Weights with a row for each output. With <paramref name="scales"/>, one f32 for each row, they are signed bytes.</summary>
internal sealed class Matrix(Tensor weight, Tensor? scales, Tensor? bias)
{
    public Tensor Weight { get; } = weight;

    public Tensor? Scales { get; } = scales;

    /// <summary>In f32.</summary>
    public Tensor? Bias { get; } = bias;

    public int Rows { get; } = (int)weight.size(0);

    public int Columns { get; } = (int)weight.size(1);

    /// <summary>Stores <paramref name="values"/> in the rows from <paramref name="first"/> on, and quantizes them if need be.</summary>
    public void Fill(long first, Tensor values)
    {
        if (Scales is not null)
        {
            Tensor wide = values.to(ScalarType.Float32, copy: true);
            Tensor scale = wide.abs().amax([1], keepdim: true).div_(127).clamp_min_(1e-30);
            Scales.narrow(0, first, values.size(0)).copy_(scale.squeeze(1));
            values = wide.div_(scale).round_();
        }

        Weight.narrow(0, first, values.size(0)).copy_(values);
    }

    /// <summary>The matrix as a table of embeddings, in f32.</summary>
    public Tensor Lookup(Tensor ids)
    {
        Tensor rows = Weight.index_select(0, ids).to(ScalarType.Float32);
        return Scales is null ? rows : rows.mul_(Scales.index_select(0, ids).unsqueeze(1));
    }
}
