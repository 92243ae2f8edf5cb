namespace Funion.Inference;

/// <summary>One job's share of a forward pass: a piece of its prompt, or its latest token.</summary>
/// <param name="Tokens">Those that this pass reads.</param>
/// <param name="Start">Where the job's range of the cache begins.</param>
/// <param name="Past">How many of the job's tokens the cache already holds.</param>
/// <param name="WantsLogits">False for a piece that more of the prompt follows.</param>
internal readonly record struct Segment(ReadOnlyMemory<int> Tokens, int Start, int Past, bool WantsLogits)
{
    public int Count => Tokens.Length;

    /// <summary>The tokens that its last one attends to.</summary>
    public int Length => Past + Count;
}
