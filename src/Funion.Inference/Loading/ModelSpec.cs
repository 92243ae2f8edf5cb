using Funion.Protocol;

namespace Funion.Inference;

/// <summary>A model as an operator asks for it.</summary>
/// <param name="Source">A folder, or <c>owner/name</c> at the hub. Null is the embedded toy.</param>
internal sealed record ModelSpec(string? Source = null)
{
    /// <summary>What the directory calls it. Null takes the last part of the folder's or the repository's name.</summary>
    public string? Name { get; init; }

    /// <summary>Where a relative <see cref="Source"/> starts, such as a configuration file's folder. Null is the current folder.</summary>
    public string? BaseFolder { get; init; }

    /// <summary>A tensor model takes only the device from these, and a remote one nothing.</summary>
    public EngineOptions Engine { get; init; } = new();

    /// <summary>The server that runs the weights. Null runs them here.</summary>
    public RemoteOptions? Remote { get; init; }

    /// <summary>Null reads the environment, and only if the model is at the hub.</summary>
    public HubSettings? Hub { get; init; }

    /// <summary>Null takes the usual number, or half of a context that is too short for it.</summary>
    public int? DefaultMaxTokens { get; init; }

    /// <summary>Null takes the usual time.</summary>
    public TimeSpan? LargestBucket { get; init; }
}

/// <summary>A running engine, and what a compute courier publishes of it. Disposing it stops the engine.</summary>
/// <param name="Engine">Ready for jobs.</param>
/// <param name="Offer">Fit to stand in a directory.</param>
/// <param name="Tokenizer">Packed; null for a tensor model.</param>
internal sealed record LoadedModel(IInferenceEngine Engine, ModelOffer Offer, byte[]? Tokenizer) : IDisposable
{
    public void Dispose() => Engine.Dispose();
}
