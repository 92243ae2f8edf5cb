using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>What an engine knows of its model, and what it measured on its device.</summary>
internal sealed record ModelProfile
{
    public required string Name { get; init; }

    public required Id32 WeightsDigest { get; init; }

    public required ModelCosts Costs { get; init; }

    /// <summary>How many jobs one worker runs at once.</summary>
    public required int MaxJobs { get; init; }

    /// <summary>Prompt and answer together. 0 for a tensor model.</summary>
    public int ContextLength { get; init; }

    public int VocabularySize { get; init; }

    /// <summary>The tokens, over all its jobs, that one worker's key-value cache holds.</summary>
    public int CacheTokens { get; init; }

    /// <summary>The sampling that the model's authors recommend, for fields that a caller leaves open.</summary>
    public SamplingOptions DefaultSampling { get; init; } = new();

    public IReadOnlyList<TensorSpec> Inputs { get; init; } = [];

    public IReadOnlyList<TensorSpec> Outputs { get; init; } = [];

    public bool IsText => ContextLength > 0;
}

/// <summary>Measured times, without a margin.</summary>
/// <param name="PerJob">Whatever the length; for a tensor model, one full batch.</param>
/// <param name="PerPromptToken">Reading a prompt.</param>
/// <param name="PerOutputToken">One decoding step of a full worker, so that a bucket holds whoever else is served.</param>
internal sealed record ModelCosts(TimeSpan PerJob, TimeSpan PerPromptToken, TimeSpan PerOutputToken)
{
    public TimeSpan Of(int promptTokens, int outputTokens) => PerJob + (PerPromptToken * promptTokens) + (PerOutputToken * outputTokens);
}

/// <summary>A model as one compute courier lists it in the directory.</summary>
internal sealed record ModelOffer(ModelProfile Profile)
{
    /// <summary>SHA-256 of the packed tokenizer and chat template; null for a tensor model.</summary>
    public Id32? TokenizerDigest { get; init; }

    public int TokenizerSize { get; init; }

    public int DefaultMaxTokens { get; init; } = 512;

    public TimeSpan LargestBucket { get; init; } = TimeSpan.FromMinutes(10);

    /// <summary>What names the model in a ticket: the digest of its weights and its tokenizer.</summary>
    public Id32 Digest => Id32.Sha256([.. "funion model v1"u8, .. Profile.WeightsDigest.ToArray(), .. (TokenizerDigest ?? default).ToArray()]);
}
