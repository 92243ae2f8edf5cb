using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>A matrix of weights, with a row for each output.</summary>
internal abstract class Linear
{
    /// <summary>From [tokens, inputs] to [tokens, outputs].</summary>
    public abstract Tensor Apply(Tensor x);

    /// <summary>The matrix as a table of embeddings.</summary>
    public abstract Tensor Rows(Tensor ids);
}

internal sealed class DenseLinear(Tensor weight, Tensor? bias) : Linear
{
    public override Tensor Apply(Tensor x) => nn.functional.linear(x, weight, bias);

    public override Tensor Rows(Tensor ids) => weight.index_select(0, ids);
}
