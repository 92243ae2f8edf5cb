using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Attention and a gated feed-forward network, each behind a norm and added to the residual stream.</summary>
internal sealed class DecoderLayer
{
    private readonly Tensor inputNorm;
    private readonly Matrix queryKeyValue;
    private readonly Tensor? headNorm;
    private readonly Matrix output;
    private readonly Tensor postAttentionNorm;
    private readonly Matrix gateUp;
    private readonly Matrix down;

    public DecoderLayer(int index, ModelConfig config, EnginePlan plan, WeightLoader weights, Device device)
    {
        string layer = $"model.layers.{index}", attention = $"{layer}.self_attn", mlp = $"{layer}.mlp";
        Tensor EachHead(string norm, int heads) => weights.Vector(device, $"{attention}.{norm}.weight").expand(heads, -1);

        inputNorm = weights.Vector(device, $"{layer}.input_layernorm.weight");
        queryKeyValue = weights.Matrix(device, config.QueryKeyValueBias, $"{attention}.q_proj", $"{attention}.k_proj", $"{attention}.v_proj");
        headNorm = config.QueryKeyNorm ? cat([EachHead("q_norm", config.Heads), EachHead("k_norm", config.KeyValueHeads)], 0) : null;
        output = weights.Matrix(device, config.OutputBias, $"{attention}.o_proj");
        postAttentionNorm = weights.Vector(device, $"{layer}.post_attention_layernorm.weight");
        gateUp = weights.Matrix(device, config.MlpBias, $"{mlp}.gate_proj", $"{mlp}.up_proj");
        down = weights.Matrix(device, config.MlpBias, $"{mlp}.down_proj");
        Cache = new(config, plan, device);
    }

    public KeyValueCache Cache { get; }

    /// <summary>Updates the residual stream in place.</summary>
    public void Forward(Tensor stream, IKernels kernels)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor projected = kernels.Product(kernels.Norm(stream, inputNorm), queryKeyValue);
        kernels.Add(stream, kernels.Product(kernels.Attend(projected, headNorm, Cache), output));
        Tensor both = kernels.Product(kernels.Norm(stream, postAttentionNorm), gateUp);
        kernels.Add(stream, kernels.Product(kernels.Gate(both), down));
    }
}
