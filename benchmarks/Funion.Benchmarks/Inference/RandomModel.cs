using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Funion.Inference;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>Writes a Hugging Face folder of SmolLM2-135M's shape, with seeded random weights in bf16. Its answers are noise.</summary>
internal static class RandomModel
{
    public const int Vocabulary = 49152, Layers = 30;
    public const float RopeTheta = 100_000;

    private const string ChatTemplate =
        "{% for message in messages %}{{ '<|im_start|>' + message['role'] + '\\n' + message['content'] + '<|im_end|>\\n' }}{% endfor %}"
        + "{% if add_generation_prompt %}{{ '<|im_start|>assistant\\n' }}{% endif %}";

    private static readonly string[] SpecialTokens = ["<|endoftext|>", "<|im_start|>", "<|im_end|>"];

    public static void Write(string folder, int layers = Layers)
    {
        if (Directory.CreateDirectory(folder).EnumerateFileSystemInfos().Any())
        {
            throw new FunionException(FunionError.InvalidInput, $"{folder} is not empty. Name a new folder.");
        }

        void WriteJson(string name, JsonObject json) => File.WriteAllText(Path.Combine(folder, name), json.ToJsonString());

        WriteJson(ModelConfig.FileName, new()
        {
            ["architectures"] = new JsonArray("LlamaForCausalLM"),
            ["model_type"] = "llama",
            ["vocab_size"] = Vocabulary,
            ["hidden_size"] = 576,
            ["intermediate_size"] = 1536,
            ["num_hidden_layers"] = layers,
            ["num_attention_heads"] = 9,
            ["num_key_value_heads"] = 3,
            ["max_position_embeddings"] = 8192,
            ["rms_norm_eps"] = 1e-5,
            ["rope_theta"] = RopeTheta,
            ["tie_word_embeddings"] = true,
            ["eos_token_id"] = 2,
            ["torch_dtype"] = "bfloat16",
        });
        WriteJson("tokenizer_config.json", new() { ["eos_token"] = SpecialTokens[2], ["chat_template"] = ChatTemplate });
        WriteJson("tokenizer.json", Tokenizer());
        WriteWeights(folder);
    }

    private static void WriteWeights(string folder)
    {
        TensorSpec[] specs = [.. ModelConfig.Read(folder).Tensors().Select(tensor => new TensorSpec(tensor.Name, "BF16", tensor.Shape))];
        using FileStream file = new(Path.Combine(folder, Checkpoint.SingleFile), FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16);
        Safetensors.WriteHeader(file, specs);

        // Drawing from a table is far faster than a logarithm for each weight. The spread is the one that training starts from.
        Random random = new(135);
        ushort[] normal = [.. Enumerable.Range(0, 1 << 16).Select(_ =>
            Bf16(Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble()) / 24))];
        foreach (TensorSpec spec in specs)
        {
            ushort[] row = new ushort[spec.Shape[^1]];
            for (long left = spec.Shape.Length == 1 ? 1 : spec.Shape[0]; left > 0; left--)
            {
                for (int at = 0; at < row.Length; at++)
                {
                    row[at] = spec.Shape.Length == 1 ? Bf16(0.9 + (random.NextDouble() / 5)) : normal[random.Next() & 0xFFFF];
                }

                file.Write(MemoryMarshal.AsBytes(row.AsSpan()));
            }
        }
    }

    private static ushort Bf16(double value) => (ushort)(BitConverter.SingleToUInt32Bits((float)value) >> 16);

    /// <summary>A byte-level BPE whose merges spell short words, so that every id that the model can give has a text.</summary>
    private static JsonObject Tokenizer()
    {
        // Byte-level vocabularies spell each byte as a visible letter: its own if it has one, or else one from U+0100 on.
        int spare = 0x100;
        List<string> tokens =
        [
            .. SpecialTokens,
            .. Enumerable.Range(0, 256).Select(value => $"{(char)(value is (> 32 and < 127) or (> 160 and not 173) ? value : spare++)}"),
        ];
        JsonArray merges = [];
        for (Queue<string> stems = new(["\u0120"]); tokens.Count < Vocabulary; stems.Dequeue())
        {
            for (char letter = 'a'; letter <= 'z' && tokens.Count < Vocabulary; letter++)
            {
                merges.Add($"{stems.Peek()} {letter}");
                tokens.Add(stems.Peek() + letter);
                stems.Enqueue(tokens[^1]);
            }
        }

        static JsonObject ByteLevel() => new() { ["type"] = "ByteLevel", ["add_prefix_space"] = false, ["trim_offsets"] = true, ["use_regex"] = true };

        return new()
        {
            ["version"] = "1.0",
            ["added_tokens"] = new JsonArray([.. SpecialTokens.Select((token, id) => new JsonObject
            {
                ["id"] = id,
                ["content"] = token,
                ["single_word"] = false,
                ["lstrip"] = false,
                ["rstrip"] = false,
                ["normalized"] = false,
                ["special"] = true,
            })]),
            ["pre_tokenizer"] = ByteLevel(),
            ["decoder"] = ByteLevel(),
            ["model"] = new JsonObject
            {
                ["type"] = "BPE",
                ["vocab"] = new JsonObject(tokens.Select((token, id) => KeyValuePair.Create(token, (JsonNode?)id))),
                ["merges"] = merges,
            },
        };
    }
}
