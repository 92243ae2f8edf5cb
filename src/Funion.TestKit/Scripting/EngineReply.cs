namespace Funion.TestKit;

/// <summary>What a scripted engine makes of one prompt.</summary>
/// <param name="Text">The answer, which is cut to the job's token limit. A token is one UTF-16 character.</param>
/// <param name="Takes">How long the work takes on the virtual clock. Past the job's bucket, it overflows.</param>
public sealed record EngineReply(string Text, TimeSpan Takes)
{
    /// <summary>Whether the engine fails instead, with <see cref="Text"/> as its reason.</summary>
    public bool Fails { get; init; }
}
