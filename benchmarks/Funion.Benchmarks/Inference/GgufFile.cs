using System.Text;
using Funion.Inference;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>Copies the weights of a <see cref="RandomModel"/> into a GGUF file, version 3, with no tokenizer.</summary>
internal static class GgufFile
{
    private const int Alignment = 32;
    private const uint UInt32Value = 4, FloatValue = 6, StringValue = 8, F32Tensor = 0, Bf16Tensor = 30;

    private static readonly (string From, string To)[] Names =
    [
        ("model.embed_tokens", "token_embd"), ("model.norm", "output_norm"), ("model.layers", "blk"),
        ("input_layernorm", "attn_norm"), ("post_attention_layernorm", "ffn_norm"),
        ("self_attn.q_proj", "attn_q"), ("self_attn.k_proj", "attn_k"), ("self_attn.v_proj", "attn_v"), ("self_attn.o_proj", "attn_output"),
        ("mlp.gate_proj", "ffn_gate"), ("mlp.up_proj", "ffn_up"), ("mlp.down_proj", "ffn_down"),
    ];

    public static void Write(string folder, string path)
    {
        ModelConfig config = ModelConfig.Read(folder);
        using FileStream source = File.OpenRead(Path.Combine(folder, Checkpoint.SingleFile));
        IReadOnlyList<SafetensorsEntry> entries = Safetensors.ReadHeader(source, source.Name);
        using BinaryWriter file = new(File.Create(path));
        WriteHeader(file, config, entries);
        foreach (SafetensorsEntry entry in entries)
        {
            file.Write(new byte[-file.BaseStream.Position & (Alignment - 1)]);
            byte[] bytes = new byte[entry.Length];
            source.ReadExactly(bytes);
            file.Write(entry.Spec.Shape.Length == 1 ? Widened(bytes)
                : entry.Spec.Name.Contains("q_proj") || entry.Spec.Name.Contains("k_proj") ? Interleaved(bytes, config)
                : bytes);
        }
    }

    private static void WriteHeader(BinaryWriter file, ModelConfig config, IReadOnlyList<SafetensorsEntry> entries)
    {
        void Text(string text)
        {
            file.Write((long)text.Length);
            file.Write(Encoding.ASCII.GetBytes(text));
        }

        (string Key, object Value)[] settings =
        [
            ("general.architecture", "llama"), ("tokenizer.ggml.model", "no_vocab"), ("llama.vocab_size", config.Vocabulary),
            ("llama.context_length", config.MaxPositions), ("llama.embedding_length", config.Hidden), ("llama.block_count", config.Layers),
            ("llama.feed_forward_length", config.Intermediate), ("llama.attention.head_count", config.Heads),
            ("llama.attention.head_count_kv", config.KeyValueHeads), ("llama.attention.layer_norm_rms_epsilon", (float)config.NormEpsilon),
            ("llama.rope.dimension_count", config.HeadSize), ("llama.rope.freq_base", RandomModel.RopeTheta),
        ];
        file.Write("GGUF"u8);
        file.Write(3);
        file.Write((long)entries.Count);
        file.Write((long)settings.Length);
        foreach ((string key, object value) in settings)
        {
            Text(key);
            file.Write(value switch { int => UInt32Value, float => FloatValue, _ => StringValue });
            if (value is string text)
            {
                Text(text);
            }
            else
            {
                file.Write(value is float real ? BitConverter.SingleToInt32Bits(real) : (int)value);
            }
        }

        long offset = 0;
        foreach ((TensorSpec spec, _, long length) in entries)
        {
            Text(Names.Aggregate(spec.Name, (name, pair) => name.Replace(pair.From, pair.To, StringComparison.Ordinal)));
            file.Write(spec.Shape.Length);
            Array.ForEach([.. Enumerable.Reverse(spec.Shape)], file.Write);
            file.Write(spec.Shape.Length == 1 ? F32Tensor : Bf16Tensor);
            file.Write(offset);
            offset += ((spec.Shape.Length == 1 ? 2 * length : length) + Alignment - 1) & -Alignment;
        }
    }

    // llama.cpp wants its norms in f32.
    private static byte[] Widened(byte[] bf16) => [.. bf16.Chunk(2).SelectMany(value => (byte[])[0, 0, .. value])];

    // llama.cpp's RoPE pairs neighbouring channels, where Hugging Face pairs the halves of a head.
    private static byte[] Interleaved(byte[] matrix, ModelConfig config)
    {
        byte[] result = new byte[matrix.Length];
        int width = 2 * config.Hidden, size = config.HeadSize;
        for (int row = 0; row < matrix.Length / width; row++)
        {
            int channel = row % size, from = row - channel + (channel / 2) + (channel % 2 * size / 2);
            matrix.AsSpan(from * width, width).CopyTo(result.AsSpan(row * width));
        }

        return result;
    }
}
