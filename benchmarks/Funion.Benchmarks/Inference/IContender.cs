namespace Funion.Benchmarks;

/// <summary>An engine with a model loaded. Each call includes choosing the next token, greedily.</summary>
internal interface IContender : IDisposable
{
    /// <summary>Forgets all sequences.</summary>
    void Clear();

    /// <summary>Starts one more sequence, and returns the logits after its prompt.</summary>
    float[] Prefill(int[] prompt);

    /// <summary>Adds one token to every sequence, in one batch.</summary>
    void Decode();
}
