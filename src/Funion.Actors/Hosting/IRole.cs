namespace Funion.Actors;

/// <summary>A running role. Disposing it ends its links and timers; its actors end with their actor system.</summary>
internal interface IRole : IDisposable
{
    /// <summary>Completes when the work that the role holds has left it, or after a minute at most.</summary>
    Task DrainAsync();
}
