using Funion.Protocol;

namespace Funion.Client;

/// <summary>Whether an input suits a model at all.</summary>
internal static class JobChecks
{
    /// <summary>The input, with its tensors in the order of the model's listing.</summary>
    /// <exception cref="FunionException">It does not suit the model.</exception>
    public static InferenceInput Checked(InferenceInput input, ModelProfile model)
    {
        string? fault = input switch
        {
            TextInput when !model.IsText => $"{model.Name} takes tensors, not text. Use funion infer.",
            TensorInput when model.IsText => $"{model.Name} takes text, not tensors. Use funion ask.",
            TextInput { Tokens.Length: 0 } => "The prompt is empty. Give some text.",
            TextInput { MaxTokens: < 1 } => "The answer may have no tokens. Allow at least one.",
            TextInput text when text.Tokens.Any(token => token < 0 || token >= model.VocabularySize) =>
                $"The prompt has a token that {model.Name} does not know. Its tokenizer and its weights do not match; choose another model.",
            TextInput text => text.Sampling.Fault() is { } sampling ? $"A sampling option is out of range: {sampling}." : null,
            _ => TensorFault(((TensorInput)input).Tensors, model),
        };
        return fault is not null ? throw new FunionException(FunionError.InvalidInput, fault)
            : input is TensorInput given ? new TensorInput([.. model.Inputs.Select(spec => given.Tensors.First(tensor => tensor.Spec.Name == spec.Name))])
            : input;
    }

    private static string? TensorFault(IReadOnlyList<TensorData> tensors, ModelProfile model)
    {
        static string Describe(IEnumerable<TensorSpec> specs) =>
            string.Join(", ", specs.OrderBy(spec => spec.Name, StringComparer.Ordinal).Select(spec => $"{spec.Name} {spec.DType}[{string.Join(',', spec.Shape)}]"));

        string wanted = Describe(model.Inputs);
        string given = Describe(tensors.Select(tensor => tensor.Spec));
        return wanted != given ? $"{model.Name} takes {wanted}, but the input has {(given.Length > 0 ? given : "no tensor")}. Send tensors of those names and shapes."
            : tensors.FirstOrDefault(tensor => tensor.Bytes.Length != Safetensors.ByteCount(tensor.Spec)) is { } wrong
                ? $"The tensor {wrong.Spec.Name} has {wrong.Bytes.Length} bytes, but its shape needs {Safetensors.ByteCount(wrong.Spec)}."
            : null;
    }
}
