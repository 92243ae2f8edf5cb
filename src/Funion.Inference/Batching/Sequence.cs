using Funion.Protocol;

namespace Funion.Inference;

/// <summary>One job's tokens, and how far the model has read them.</summary>
internal sealed class Sequence(TextInput input, TimeSpan deadline)
{
    private int[] tokens = [.. input.Tokens];
    private Sampler? sampler = new(input.Sampling, input.Tokens);
    private int length = input.Tokens.Length;

    public TimeSpan Deadline => deadline;

    public int PromptLength { get; } = input.Tokens.Length;

    /// <summary>The cache tokens that it holds while it runs.</summary>
    public int Size { get; } = input.Tokens.Length + input.MaxTokens;

    /// <summary>Where its range of the cache begins.</summary>
    public int Start { get; set; }

    /// <summary>The tokens that the cache holds, or will after the pass that is running.</summary>
    public int Cached { get; private set; }

    public bool IsDecoding => Cached >= PromptLength;

    /// <summary>Hands up to <paramref name="most"/> unread tokens to a pass.</summary>
    public Segment Take(int most)
    {
        int past = Cached;
        Cached = Math.Min(length, past + most);
        return new(tokens.AsMemory(past..Cached), Start, past, Cached == length);
    }

    /// <summary>Samples one more token, and returns the job's result if that ends it.</summary>
    public InferenceOutput? Advance(Span<float> logits, int[] stopIds)
    {
        if (sampler!.Next(logits) is not { } token)
        {
            return new FailedOutput("The model computed values that are not numbers. Try another prompt or another model.");
        }

        bool stopped = stopIds.Contains(token);
        if (!stopped)
        {
            Array.Resize(ref tokens, Size);
            tokens[length++] = token;
        }

        return stopped || length == Size ? new TextOutput(tokens[PromptLength..length], stopped) : null;
    }

    /// <summary>Drops the text, since whoever submitted the job may keep its handle for long.</summary>
    public void Forget()
    {
        Array.Clear(tokens);
        (tokens, sampler) = ([], null);
    }
}
