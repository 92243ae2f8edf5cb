namespace Funion.Protocol;

/// <summary>The only sampling fields that leave a client.</summary>
internal sealed record SamplingOptions
{
    /// <summary>0 is greedy.</summary>
    public float Temperature { get; init; } = 1;

    /// <summary>0 keeps every token.</summary>
    public int TopK { get; init; }

    public float TopP { get; init; } = 1;

    public float RepetitionPenalty { get; init; } = 1;

    public float PresencePenalty { get; init; }

    public float FrequencyPenalty { get; init; }

    public long? Seed { get; init; }

    /// <summary>What is out of range, or null.</summary>
    public string? Fault() =>
        Temperature is not (>= 0 and <= 2) ? "temperature must be between 0 and 2"
        : TopK < 0 ? "top_k must not be negative"
        : TopP is not (>= 0 and <= 1) ? "top_p must be between 0 and 1"
        : RepetitionPenalty is not (> 0 and <= 10) ? "repetition_penalty must be above 0 and at most 10"
        : PresencePenalty is not (>= -2 and <= 2) ? "presence_penalty must be between -2 and 2"
        : FrequencyPenalty is not (>= -2 and <= 2) ? "frequency_penalty must be between -2 and 2"
        : null;
}

internal abstract record InferenceInput
{
    public sealed override string ToString() => GetType().Name;
}

internal sealed record TextInput(int[] Tokens, int MaxTokens, SamplingOptions Sampling) : InferenceInput;

internal sealed record TensorInput(IReadOnlyList<TensorData> Tensors) : InferenceInput;

internal abstract record InferenceOutput
{
    public sealed override string ToString() => GetType().Name;
}

/// <param name="Tokens">Without the stop token.</param>
/// <param name="Stopped">True if the model ended the text, false if the token limit did.</param>
internal sealed record TextOutput(int[] Tokens, bool Stopped) : InferenceOutput;

internal sealed record TensorOutput(IReadOnlyList<TensorData> Tensors) : InferenceOutput;

/// <param name="Reason">One line for the person who asked. It holds nothing of the operator's machine.</param>
internal sealed record FailedOutput(string Reason) : InferenceOutput;

/// <param name="Name">As in a safetensors file.</param>
/// <param name="DType">As in a safetensors file, such as <c>F32</c>.</param>
/// <param name="Shape">Fixed, so that every job of a model has one size.</param>
internal sealed record TensorSpec(string Name, string DType, long[] Shape);

/// <summary>A tensor's little-endian, row-major bytes.</summary>
internal sealed record TensorData(TensorSpec Spec, byte[] Bytes);
