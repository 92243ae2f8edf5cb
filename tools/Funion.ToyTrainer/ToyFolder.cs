using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.Protocol;
using static TorchSharp.torch;

namespace Funion.ToyTrainer;

/// <summary>Writes the weights and settings of an ordinary Hugging Face folder.</summary>
internal static class ToyFolder
{
    private static readonly JsonSerializerOptions Readable =
        new() { WriteIndented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static void Write(string folder, ToyLlama model)
    {
        using (FileStream file = File.Create(Path.Combine(folder, "model.safetensors")))
        {
            Safetensors.Write(file, [.. model.Weights.Select(weight => new TensorData(
                new(weight.Key, "BF16", weight.Value.shape), weight.Value.detach().to(ScalarType.BFloat16).bytes.ToArray()))]);
        }

        void WriteJson(string name, JsonObject json) => File.WriteAllText(Path.Combine(folder, name), json.ToJsonString(Readable) + "\n");

        WriteJson("config.json", new()
        {
            ["architectures"] = new JsonArray("LlamaForCausalLM"),
            ["model_type"] = "llama",
            ["vocab_size"] = ToyLlama.Vocabulary,
            ["hidden_size"] = ToyLlama.Width,
            ["intermediate_size"] = ToyLlama.Inner,
            ["num_hidden_layers"] = ToyLlama.Layers,
            ["num_attention_heads"] = ToyLlama.Heads,
            ["num_key_value_heads"] = ToyLlama.Heads,
            ["max_position_embeddings"] = ToyLlama.Context,
            ["hidden_act"] = "silu",
            ["rms_norm_eps"] = ToyLlama.Epsilon,
            ["rope_theta"] = ToyLlama.RopeTheta,
            ["tie_word_embeddings"] = true,
            ["bos_token_id"] = null,
            ["eos_token_id"] = ToyTokenizer.End,
            ["torch_dtype"] = "bfloat16",
        });
        WriteJson("generation_config.json", new() { ["do_sample"] = false, ["eos_token_id"] = new JsonArray(ToyTokenizer.End) });
        WriteJson("tokenizer_config.json", new()
        {
            ["tokenizer_class"] = "PreTrainedTokenizerFast",
            ["eos_token"] = "<|end|>",
            ["model_max_length"] = ToyLlama.Context,
            ["clean_up_tokenization_spaces"] = false,
            ["chat_template"] = ToyTokenizer.ChatTemplate,
        });
    }
}
