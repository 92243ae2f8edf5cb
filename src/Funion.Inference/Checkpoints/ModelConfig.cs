namespace Funion.Inference;

/// <summary>The shape of a Llama-family model, from its <c>config.json</c>.</summary>
internal sealed record ModelConfig
{
    public const string FileName = "config.json";

    public required int Vocabulary { get; init; }

    public required int Hidden { get; init; }

    public required int Intermediate { get; init; }

    public required int Layers { get; init; }

    public required int Heads { get; init; }

    public required int KeyValueHeads { get; init; }

    public required int HeadSize { get; init; }

    public required int MaxPositions { get; init; }

    public required double NormEpsilon { get; init; }

    /// <summary>Radians for each position, one for each pair of a head's channels.</summary>
    public required double[] RopeFrequencies { get; init; }

    public bool TiedEmbeddings { get; init; }

    public bool QueryKeyValueBias { get; init; }

    public bool OutputBias { get; init; }

    public bool MlpBias { get; init; }

    public bool QueryKeyNorm { get; init; }

    public long Parameters => Tensors().Sum(tensor => tensor.Shape.Aggregate((size, axis) => size * axis));

    public static JsonFile Json(string folder) =>
        File.Exists(Path.Combine(folder, FileName)) ? JsonFile.Read(Path.Combine(folder, FileName)) : throw Checkpoint.Missing(folder, FileName);

    public static ModelConfig Read(string folder)
    {
        JsonFile json = Json(folder);
        string family = json.Text("model_type") ?? throw json.Wrong("model_type", "given");
        string? unsupported = family is not ("llama" or "qwen2" or "qwen3") ? $"the architecture {JsonFile.Printable(family)}"
            : json.Has("quantization_config") ? "weights that are already quantized"
            : json.Text("hidden_act") is not (null or "silu" or "swish") ? "an activation other than SiLU"
            : json.Flag("use_sliding_window") ? "sliding-window attention"
            : json.Number("partial_rotary_factor", 1) != 1 || json.Flag("rope_interleaved") ? "partial or interleaved RoPE"
            : null;
        if (unsupported is not null)
        {
            throw Unsupported(folder, unsupported);
        }

        int hidden = json.Count("hidden_size", 1 << 16), heads = json.Count("num_attention_heads", 1 << 10);
        int keyValueHeads = json.Count("num_key_value_heads", heads, heads);
        int headSize = json.Count("head_dim", 1 << 10, family == "qwen3" ? 128 : hidden / heads);
        bool bias = json.Flag("attention_bias");
        return new()
        {
            Vocabulary = json.Count("vocab_size", 1 << 22),
            Hidden = hidden,
            Intermediate = json.Count("intermediate_size", 1 << 20),
            Layers = json.Count("num_hidden_layers", 1 << 10),
            Heads = heads,
            KeyValueHeads = heads % keyValueHeads == 0 ? keyValueHeads : throw json.Wrong("num_key_value_heads", "a divisor of the heads"),
            HeadSize = headSize > 0 && headSize % 2 == 0 ? headSize : throw json.Wrong("head_dim", "even"),
            MaxPositions = json.Count("max_position_embeddings", int.MaxValue, 2048),
            NormEpsilon = json.Positive("rms_norm_eps", 1e-6),
            RopeFrequencies = Frequencies(json, headSize, folder),
            TiedEmbeddings = json.Flag("tie_word_embeddings"),

            // Qwen2 has these biases without saying so.
            QueryKeyValueBias = bias || family == "qwen2",
            OutputBias = bias && family != "qwen2",
            MlpBias = json.Flag("mlp_bias"),
            QueryKeyNorm = family == "qwen3",
        };
    }

    /// <summary>Every tensor that a checkpoint of this shape holds.</summary>
    public IEnumerable<(string Name, long[] Shape)> Tensors()
    {
        static (string, long[])[] Linear(string name, long rows, long columns, bool bias) =>
            bias ? [($"{name}.weight", [rows, columns]), ($"{name}.bias", [rows])] : [($"{name}.weight", [rows, columns])];

        (string, long[])[] Norm(string name, long size) => [($"{name}.weight", [size])];

        (string, long[])[] Layer(string layer) =>
        [
            .. Norm($"{layer}.input_layernorm", Hidden),
            .. Linear($"{layer}.self_attn.q_proj", Heads * HeadSize, Hidden, QueryKeyValueBias),
            .. Linear($"{layer}.self_attn.k_proj", KeyValueHeads * HeadSize, Hidden, QueryKeyValueBias),
            .. Linear($"{layer}.self_attn.v_proj", KeyValueHeads * HeadSize, Hidden, QueryKeyValueBias),
            .. QueryKeyNorm ? Norm($"{layer}.self_attn.q_norm", HeadSize) : [],
            .. QueryKeyNorm ? Norm($"{layer}.self_attn.k_norm", HeadSize) : [],
            .. Linear($"{layer}.self_attn.o_proj", Hidden, Heads * HeadSize, OutputBias),
            .. Norm($"{layer}.post_attention_layernorm", Hidden),
            .. Linear($"{layer}.mlp.gate_proj", Intermediate, Hidden, MlpBias),
            .. Linear($"{layer}.mlp.up_proj", Intermediate, Hidden, MlpBias),
            .. Linear($"{layer}.mlp.down_proj", Hidden, Intermediate, MlpBias),
        ];

        return
        [
            .. Linear("model.embed_tokens", Vocabulary, Hidden, bias: false),
            .. Enumerable.Range(0, Layers).SelectMany(layer => Layer($"model.layers.{layer}")),
            .. Norm("model.norm", Hidden),
            .. TiedEmbeddings ? [] : Linear("lm_head", Vocabulary, Hidden, bias: false),
        ];
    }

    private static double[] Frequencies(JsonFile json, int headSize, string folder)
    {
        JsonFile? rope = json.Section("rope_parameters") ?? json.Section("rope_scaling");
        double theta = (rope?.Has("rope_theta") == true ? rope : json).Positive("rope_theta", 10_000);
        Func<double, double> scale = (rope?.Text("rope_type") ?? rope?.Text("type")) switch
        {
            null or "default" => frequency => frequency,
            "linear" => frequency => frequency / rope!.Positive("factor"),
            "llama3" => frequency => Llama3(rope!, frequency),
            string other => throw Unsupported(folder, $"the RoPE scaling {JsonFile.Printable(other)}"),
        };
        return [.. Enumerable.Range(0, headSize / 2).Select(pair => scale(Math.Pow(theta, -2.0 * pair / headSize)))];
    }

    // Waves that turn often within the original context stay, slow ones are stretched, and those between are blended.
    private static double Llama3(JsonFile rope, double frequency)
    {
        double low = rope.Positive("low_freq_factor"), high = rope.Positive("high_freq_factor");
        double turns = rope.Positive("original_max_position_embeddings") * frequency / Math.Tau;
        double kept = turns >= high ? 1 : turns <= low ? 0 : (turns - low) / (high - low);
        return frequency * (kept + ((1 - kept) / rope.Positive("factor")));
    }

    private static FunionException Unsupported(string folder, string what) => new(
        FunionError.InvalidInput,
        $"The model in {folder} has {what}, which Funion does not support. Use a plain Llama 2 or 3, SmolLM2, Qwen2.5 or Qwen3 model, "
        + "or serve this one through an OpenAI-compatible server.");
}
