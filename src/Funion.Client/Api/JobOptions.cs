using Funion.Protocol;

namespace Funion.Client;

/// <summary>Choices for any job.</summary>
public record JobOptions
{
    /// <summary>A name from <see cref="FunionClient.Models"/>. Null will do if the network has one model of the job's kind.</summary>
    public string? Model { get; init; }

    /// <summary>
    /// How long the compute node holds the job, however soon it finishes. Null picks a published step that fits, and a larger one
    /// after an overflow. A value is never raised, and an unusual one makes a job stand out.
    /// </summary>
    public TimeSpan? Bucket { get; init; }

    /// <summary>How long to keep trying. Null allows for the job's size and several resubmissions.</summary>
    public TimeSpan? Deadline { get; init; }

    internal void Check()
    {
        if (Bucket <= TimeSpan.Zero || Deadline <= TimeSpan.Zero)
        {
            throw new FunionException(FunionError.InvalidInput, "A bucket or deadline must be longer than 0 s. Raise it, or leave it out.");
        }
    }
}

/// <summary>Choices for a text job. What is left null takes the value that the model's node publishes.</summary>
public sealed record TextOptions : JobOptions
{
    /// <summary>The most tokens in the answer. The published default is cut to what the context leaves; a value here never is.</summary>
    public int? MaxTokens { get; init; }

    /// <summary>From 0, which always takes the likeliest token, to 2.</summary>
    public float? Temperature { get; init; }

    /// <summary>Samples among this many of the likeliest tokens; 0 keeps all.</summary>
    public int? TopK { get; init; }

    /// <summary>Samples among the likeliest tokens that together have this probability, from 0 to 1.</summary>
    public float? TopP { get; init; }

    /// <summary>Above 1, makes tokens that were seen less likely. At most 10.</summary>
    public float? RepetitionPenalty { get; init; }

    /// <summary>From -2 to 2: taken once from the logit of each token that the answer holds.</summary>
    public float? PresencePenalty { get; init; }

    /// <summary>From -2 to 2: taken from a token's logit for each time that the answer holds it.</summary>
    public float? FrequencyPenalty { get; init; }

    /// <summary>Makes sampling repeatable. The compute node sees it, so jobs with one seed can be linked.</summary>
    public long? Seed { get; init; }

    /// <summary>The answer ends before the first of these. They are applied on this machine and never leave it.</summary>
    public IReadOnlyList<string> Stop { get; init; } = [];

    internal SamplingOptions Over(SamplingOptions defaults) => new()
    {
        Temperature = Temperature ?? defaults.Temperature,
        TopK = TopK ?? defaults.TopK,
        TopP = TopP ?? defaults.TopP,
        RepetitionPenalty = RepetitionPenalty ?? defaults.RepetitionPenalty,
        PresencePenalty = PresencePenalty ?? defaults.PresencePenalty,
        FrequencyPenalty = FrequencyPenalty ?? defaults.FrequencyPenalty,
        Seed = Seed,
    };
}
