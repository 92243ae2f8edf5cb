using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>
/// The operations that a model is made of, on one device. Each tensor has a row for each token. The residual stream and the
/// weights of norms are f32; other activations have the plan's type. A result is good only until the operation after the next.
/// </summary>
internal interface IKernels : IDisposable
{
    /// <summary>Starts a forward pass, which <see cref="Attend"/> then serves in each layer.</summary>
    void Begin(IReadOnlyList<Segment> segments);

    /// <summary>Scales each row of the residual stream to a root mean square of one, and then by <paramref name="weight"/>.</summary>
    Tensor Norm(Tensor stream, Tensor weight);

    Tensor Product(Tensor x, Matrix matrix);

    /// <summary>A product whose result is f32.</summary>
    Tensor Logits(Tensor x, Matrix matrix);

    /// <summary>Applies RoPE, adds the keys and values to the cache, and lets each token attend to its own job up to itself.</summary>
    /// <param name="projected">Each row holds the heads of its queries, then of its keys, then of its values.</param>
    /// <param name="headNorm">If the model norms queries and keys first: a row of weights for each of their heads.</param>
    /// <param name="cache">The layer's own.</param>
    Tensor Attend(Tensor projected, Tensor? headNorm, KeyValueCache cache);

    /// <summary>SiLU of each row's first half, times its second half.</summary>
    Tensor Gate(Tensor both);

    void Add(Tensor stream, Tensor change);
}
