namespace Funion.Client;

/// <summary>How far one of a job's five echoes has come.</summary>
public enum EchoState
{
    /// <summary>Not yet begun.</summary>
    Waiting,

    /// <summary>Under way.</summary>
    Active,

    /// <summary>Complete.</summary>
    Done,
}

/// <summary>A snapshot of a running job.</summary>
/// <remarks>
/// The client takes no part in <see cref="Fetch"/> and <see cref="Store"/>, and is told nothing of them. Until the result
/// arrives, their states and <see cref="UntilEdge"/> are estimates from the published delays.
/// </remarks>
public sealed record JobProgress
{
    /// <summary>From 1. A lost, declined or overflowed job is submitted again.</summary>
    public int Attempt { get; init; }

    /// <summary>Why the attempt before this one ended, or null.</summary>
    public string? RetryReason { get; init; }

    /// <summary>Since the job was submitted.</summary>
    public TimeSpan Elapsed { get; init; }

    /// <summary>The time that the compute node takes, however soon it finishes.</summary>
    public TimeSpan Bucket { get; init; }

    /// <summary>The expected time to the bucket's edge; null until the input and the ticket are sent.</summary>
    public TimeSpan? UntilEdge { get; init; }

    /// <summary>E1: the client stores the input.</summary>
    public EchoState Upload { get; init; }

    /// <summary>E2: the client hands the ticket to a compute courier.</summary>
    public EchoState Dispatch { get; init; }

    /// <summary>E3: the compute courier reads the input.</summary>
    public EchoState Fetch { get; init; }

    /// <summary>E4: the compute courier stores the output.</summary>
    public EchoState Store { get; init; }

    /// <summary>E5: the client reads the output.</summary>
    public EchoState Collect { get; init; }
}
