using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>The work was unfinished at the bucket's edge.</summary>
internal sealed record OverflowOutput : InferenceOutput;

/// <summary>A job's input and output as the bytes that its boxes hold. Decoding checks them against the model's listing.</summary>
internal static class JobCodec
{
    private const int TokenSize = 3;
    private const int MaxFailureLength = 200;

    /// <summary>All framing, the sampling fields, or the longest failure.</summary>
    private const int Room = 64 + (3 * MaxFailureLength);

    public static long TextSize(int tokens) => Room + ((long)tokens * TokenSize);

    public static long TensorsSize(IReadOnlyList<TensorSpec> specs) => Room + specs.Sum(Safetensors.ByteCount);

    public static byte[] Encode(InferenceInput input) => Padding.Frame(input switch
    {
        TextInput { Sampling: var sampling } text => new JobInput
        {
            Prompt = new Prompt
            {
                Tokens = Pack(text.Tokens),
                MaxTokens = (uint)text.MaxTokens,
                Temperature = sampling.Temperature,
                TopK = (uint)sampling.TopK,
                TopP = sampling.TopP,
                RepetitionPenalty = sampling.RepetitionPenalty,
                PresencePenalty = sampling.PresencePenalty,
                FrequencyPenalty = sampling.FrequencyPenalty,
            }.WithSeed(sampling.Seed),
        },
        _ => new JobInput { Tensors = Pack(((TensorInput)input).Tensors) },
    });

    public static byte[] Encode(InferenceOutput output) => Padding.Frame(output switch
    {
        TextOutput text => new JobOutput { Completion = new() { Tokens = Pack(text.Tokens), Stopped = text.Stopped } },
        TensorOutput tensors => new JobOutput { Tensors = Pack(tensors.Tensors) },
        FailedOutput failed => new JobOutput { Failure = OneLine(failed.Reason) },
        _ => new JobOutput { Overflow = true },
    });

    /// <summary>Null if the bytes are not an input for this kind of model.</summary>
    public static InferenceInput? DecodeInput(ReadOnlySpan<byte> bytes, ModelProfile model) => Padding.Read(JobInput.Parser, bytes) switch
    {
        { Prompt: { MaxTokens: <= int.MaxValue, TopK: <= int.MaxValue } prompt } when model.IsText && Unpack(prompt.Tokens) is { } tokens =>
            new TextInput(tokens, (int)prompt.MaxTokens, new()
            {
                Temperature = prompt.Temperature,
                TopK = (int)prompt.TopK,
                TopP = prompt.TopP,
                RepetitionPenalty = prompt.RepetitionPenalty,
                PresencePenalty = prompt.PresencePenalty,
                FrequencyPenalty = prompt.FrequencyPenalty,
                Seed = prompt.HasSeed ? prompt.Seed : null,
            }),
        { Tensors: { } list } when !model.IsText && Unpack(list, model.Inputs) is { } tensors => new TensorInput(tensors),
        _ => null,
    };

    /// <summary>Null if the bytes are not an output of this kind of model.</summary>
    public static InferenceOutput? DecodeOutput(ReadOnlySpan<byte> bytes, ModelProfile model) => Padding.Read(JobOutput.Parser, bytes) switch
    {
        { Completion: { } completion } when model.IsText && Unpack(completion.Tokens) is { } tokens => new TextOutput(tokens, completion.Stopped),
        { Tensors: { } list } when !model.IsText && Unpack(list, model.Outputs) is { } tensors => new TensorOutput(tensors),
        { HasOverflow: true } => new OverflowOutput(),
        { HasFailure: true } failed => new FailedOutput(OneLine(failed.Failure)),
        _ => null,
    };

    private static Prompt WithSeed(this Prompt prompt, long? seed)
    {
        if (seed is { } value)
        {
            prompt.Seed = value;
        }

        return prompt;
    }

    /// <summary>A failure comes from a stranger and ends up in a terminal.</summary>
    private static string OneLine(string text) =>
        string.Concat(text.Take(MaxFailureLength).Select(letter => letter is >= ' ' and <= '~' || char.IsLetterOrDigit(letter) ? letter : ' '));

    private static ByteString Pack(int[] tokens)
    {
        byte[] bytes = new byte[tokens.Length * TokenSize];
        for (int i = 0; i < bytes.Length; i++)
        {
            bytes[i] = (byte)(tokens[i / TokenSize] >> (i % TokenSize * 8));
        }

        return bytes.Wrap();
    }

    private static int[]? Unpack(ByteString packed)
    {
        ReadOnlySpan<byte> bytes = packed.Span;
        if (bytes.Length % TokenSize != 0)
        {
            return null;
        }

        int[] tokens = new int[bytes.Length / TokenSize];
        for (int i = 0; i < bytes.Length; i++)
        {
            tokens[i / TokenSize] |= bytes[i] << (i % TokenSize * 8);
        }

        return tokens;
    }

    /// <summary>One field for all, since a repeated one would let a stranger make an object of every three bytes.</summary>
    private static TensorList Pack(IReadOnlyList<TensorData> tensors)
    {
        using MemoryStream bytes = new(tensors.Sum(tensor => tensor.Bytes.Length));
        foreach (TensorData tensor in tensors)
        {
            bytes.Write(tensor.Bytes);
        }

        return new() { Tensors = bytes.GetBuffer().Wrap() };
    }

    private static TensorData[]? Unpack(TensorList list, IReadOnlyList<TensorSpec> specs)
    {
        int at = 0;
        return list.Tensors.Length == specs.Sum(Safetensors.ByteCount)
            ? [.. specs.Select(spec => new TensorData(spec, list.Tensors.Span[at..(at += (int)Safetensors.ByteCount(spec))].ToArray()))]
            : null;
    }
}
