using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Attention and a gated feed-forward network, each behind a norm and added to the residual stream.</summary>
internal sealed class DecoderLayer
{
    private readonly ModelConfig config;
    private readonly RmsNorm inputNorm;
    private readonly Linear queryKeyValue;
    private readonly RmsNorm? queryKeyNorm;
    private readonly Linear output;
    private readonly RmsNorm postAttentionNorm;
    private readonly Linear gateUp;
    private readonly Linear down;

    public DecoderLayer(int index, ModelConfig config, EnginePlan plan, WeightLoader weights, Device device)
    {
        string layer = $"model.layers.{index}", attention = $"{layer}.self_attn", mlp = $"{layer}.mlp";
        Tensor EachHead(string norm, int heads) => weights.Dense(device, $"{attention}.{norm}.weight").expand(heads, -1);

        this.config = config;
        inputNorm = new(weights.Dense(device, $"{layer}.input_layernorm.weight"), config.NormEpsilon);
        queryKeyValue = weights.Linear(device, config.QueryKeyValueBias, $"{attention}.q_proj", $"{attention}.k_proj", $"{attention}.v_proj");
        queryKeyNorm = config.QueryKeyNorm
            ? new(cat([EachHead("q_norm", config.Heads), EachHead("k_norm", config.KeyValueHeads)], 0), config.NormEpsilon)
            : null;
        output = weights.Linear(device, config.OutputBias, $"{attention}.o_proj");
        postAttentionNorm = new(weights.Dense(device, $"{layer}.post_attention_layernorm.weight"), config.NormEpsilon);
        gateUp = weights.Linear(device, config.MlpBias, $"{mlp}.gate_proj", $"{mlp}.up_proj");
        down = weights.Linear(device, config.MlpBias, $"{mlp}.down_proj");
        Cache = new(config, plan, device);
    }

    public KeyValueCache Cache { get; }

    /// <summary>Updates the residual stream <paramref name="x"/>, which is [tokens, hidden], in place.</summary>
    public void Forward(Tensor x, PassLayout pass)
    {
        using TorchSharp.DisposeScope scope = NewDisposeScope();
        int heads = config.Heads, shared = config.KeyValueHeads;
        Tensor projected = queryKeyValue.Apply(inputNorm.Apply(x)).view(-1, heads + (2 * shared), config.HeadSize);
        Tensor queryKey = projected.narrow(1, 0, heads + shared);
        queryKey = pass.Rotate(queryKeyNorm?.Apply(queryKey) ?? queryKey);
        Cache.Store(pass, queryKey.narrow(1, heads, shared), projected.narrow(1, heads + shared, shared));
        x.add_(output.Apply(Cache.Attend(pass, queryKey.narrow(1, 0, heads))));

        Tensor both = gateUp.Apply(postAttentionNorm.Apply(x));
        Tensor gate = both.narrow(1, 0, config.Intermediate), up = both.narrow(1, config.Intermediate, config.Intermediate);
        x.add_(down.Apply(nn.functional.silu(gate).mul_(up)));
    }
}
