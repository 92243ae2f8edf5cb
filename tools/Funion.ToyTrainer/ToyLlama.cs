using TorchSharp.Modules;
using static TorchSharp.torch;
using static TorchSharp.torch.nn.functional;

namespace Funion.ToyTrainer;

/// <summary>A Llama that can be trained: weights in 32 bits under their checkpoint names, products in bf16.</summary>
internal sealed class ToyLlama
{
    public const int Vocabulary = 1536, Width = 128, Inner = 384, Layers = 4, Heads = 4, Context = 2048;
    public const double RopeTheta = 100_000, Epsilon = 1e-5;

    private const ScalarType Half = ScalarType.BFloat16, Full = ScalarType.Float32;
    private const int HeadSize = Width / Heads;
    private const string Embedding = "model.embed_tokens.weight";

    private readonly Dictionary<string, Parameter> weights = [];

    public ToyLlama()
    {
        void Add(string name, params long[] shape) => weights[name] = new(shape.Length == 1 ? ones(shape) : randn(shape) * 0.03);

        Add(Embedding, Vocabulary, Width);
        Add("model.norm.weight", Width);
        for (int layer = 0; layer < Layers; layer++)
        {
            Add(Name(layer, "input_layernorm"), Width);
            Array.ForEach(["q", "k", "v", "o"], part => Add(Name(layer, $"self_attn.{part}_proj"), Width, Width));
            Add(Name(layer, "post_attention_layernorm"), Width);
            Add(Name(layer, "mlp.gate_proj"), Inner, Width);
            Add(Name(layer, "mlp.up_proj"), Inner, Width);
            Add(Name(layer, "mlp.down_proj"), Width, Inner);
        }
    }

    public IReadOnlyDictionary<string, Parameter> Weights => weights;

    /// <summary>The logits at the places where <paramref name="wanted"/> is true. All three are rows by length.</summary>
    public Tensor Logits(Tensor tokens, Tensor positions, Tensor wanted)
    {
        (long rows, long length) = (tokens.shape[0], tokens.shape[1]);
        Tensor frequencies = (arange(0, HeadSize, 2, ScalarType.Float32) * (-Math.Log(RopeTheta) / HeadSize)).exp();
        Tensor angles = positions.view(rows, 1, length, 1) * frequencies;
        Tensor cos = cat([angles.cos(), angles.cos()], -1).to(Half), sin = cat([-angles.sin(), angles.sin()], -1).to(Half);
        Tensor Rotate(Tensor heads) => (heads * cos) + (heads.roll(HeadSize / 2, -1) * sin);

        Tensor state = weights[Embedding].index_select(0, tokens.flatten()).view(rows, length, Width);
        for (int layer = 0; layer < Layers; layer++)
        {
            Tensor Project(Tensor input, string part) => linear(input, weights[Name(layer, part)].to(Half));
            Tensor Split(Tensor input, string part) => Project(input, part).view(rows, length, Heads, HeadSize).transpose(1, 2);

            Tensor normed = Norm(state, Name(layer, "input_layernorm"));
            Tensor attended = scaled_dot_product_attention(
                Rotate(Split(normed, "self_attn.q_proj")).to(Full), Rotate(Split(normed, "self_attn.k_proj")).to(Full),
                Split(normed, "self_attn.v_proj").to(Full), is_casual: true);
            state += Project(attended.transpose(1, 2).reshape(rows, length, Width).to(Half), "self_attn.o_proj");
            normed = Norm(state, Name(layer, "post_attention_layernorm"));
            state += Project(silu(Project(normed, "mlp.gate_proj")) * Project(normed, "mlp.up_proj"), "mlp.down_proj");
        }

        Tensor chosen = state.view(-1, Width).index_select(0, wanted.flatten().nonzero().flatten());
        return linear(Norm(chosen, "model.norm.weight").to(Full), weights[Embedding]);
    }

    private static string Name(int layer, string part) => $"model.layers.{layer}.{part}.weight";

    private Tensor Norm(Tensor state, string name) => (state * ((state * state).mean([-1], keepdim: true) + Epsilon).rsqrt() * weights[name]).to(Half);
}
