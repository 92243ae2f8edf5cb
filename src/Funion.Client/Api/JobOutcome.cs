namespace Funion.Client;

/// <summary>What every finished job reports.</summary>
public abstract class JobOutcome
{
    private protected JobOutcome()
    {
    }

    /// <summary>The name of the model that answered.</summary>
    public required string Model { get; init; }

    /// <summary>How often the job was submitted.</summary>
    public int Attempts { get; init; }

    /// <summary>The bucket of the attempt that answered.</summary>
    public TimeSpan Bucket { get; init; }

    /// <summary>From submission to answer.</summary>
    public TimeSpan Total { get; init; }
}

/// <summary>Why a text ended.</summary>
public enum FinishReason
{
    /// <summary>The model ended it, or it reached a stop string.</summary>
    Stop,

    /// <summary>It reached the limit of tokens.</summary>
    Length,

    /// <summary>The model called tools.</summary>
    ToolCalls,
}

/// <summary>The answer to a text job.</summary>
public sealed class TextResult : JobOutcome
{
    /// <summary>A stranger's node wrote it: treat it as text, not as markup or commands.</summary>
    public required string Text { get; init; }

    /// <summary>The tokens of the answer, without the one that ended it.</summary>
    public required IReadOnlyList<int> TokenIds { get; init; }

    /// <summary>The tokens that were sent, the chat template's included.</summary>
    public int PromptTokens { get; init; }

    /// <summary>Why the text ended.</summary>
    public FinishReason FinishReason { get; init; }

    internal IReadOnlyList<ToolCall> Calls { get; init; } = [];
}

/// <summary>The answer to a tensor job.</summary>
public sealed class TensorResult : JobOutcome
{
    /// <summary>As <see cref="ModelInfo.Outputs"/> lists them.</summary>
    public required IReadOnlyList<NamedTensor> Tensors { get; init; }
}
