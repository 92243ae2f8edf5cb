namespace Funion;

/// <summary>Why something failed, as far as a caller can act on it.</summary>
public enum FunionError
{
    /// <summary>A prompt, option, file or setting is wrong. Trying again will not help.</summary>
    InvalidInput,

    /// <summary>The directory lists no such model.</summary>
    UnknownModel,

    /// <summary>The job does not fit the model's context, its largest bucket or the largest count of boxes.</summary>
    TooLarge,

    /// <summary>The work was unfinished at the edge of the bucket that the caller chose.</summary>
    Overflow,

    /// <summary>Too many jobs are waiting. Try again later.</summary>
    Busy,

    /// <summary>The network could not be reached, or gave no answer before the deadline.</summary>
    Unavailable,

    /// <summary>The compute node ran the job and reported a failure.</summary>
    JobFailed,
}

/// <summary>A failure whose message is one line that names the cause and the fix.</summary>
public sealed class FunionException(FunionError error, string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>The kind of failure.</summary>
    public FunionError Error { get; } = error;
}
