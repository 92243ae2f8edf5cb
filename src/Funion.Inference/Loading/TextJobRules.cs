using Funion.Protocol;

namespace Funion.Inference;

/// <summary>What every language-model engine checks of a stranger's job.</summary>
internal static class TextJobRules
{
    /// <summary>Why the model cannot take the job, in words that repeat nothing of it; or null.</summary>
    public static string? FaultIn(InferenceInput input, ModelProfile model) =>
        input is not TextInput job ? "This model takes text, not tensors. Use funion ask."
        : job.Tokens.Length == 0 ? "The prompt is empty. Give it some text."
        : job.MaxTokens < 1 ? "max_tokens must be at least 1."
        : job.Tokens.Length + (long)job.MaxTokens > model.ContextLength
            ? $"The prompt and max_tokens come to more than the model's context of {model.ContextLength} tokens. Shorten one of them."
        : job.Tokens.AsSpan().ContainsAnyExceptInRange(0, model.VocabularySize - 1)
            ? "The prompt holds a token that the model does not know. Use the model's own tokenizer."
        : job.Sampling.Fault() is { } fault ? $"{fault}."
        : null;
}
