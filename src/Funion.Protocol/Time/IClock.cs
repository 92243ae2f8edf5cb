namespace Funion.Protocol;

/// <summary>Time and timers, passed in so that a whole network can run on a virtual clock. Safe to call from any thread.</summary>
internal interface IClock
{
    /// <summary>For epochs and expiry. It may jump, and may differ between nodes.</summary>
    DateTimeOffset UtcNow { get; }

    /// <summary>For delays. It never goes back, and means nothing to another process.</summary>
    TimeSpan Elapsed { get; }

    /// <summary>
    /// Runs <paramref name="action"/> when <see cref="Elapsed"/> reaches <paramref name="due"/>, never earlier and never inside
    /// this call. All actions share one timer thread, so each only hands work on. Disposing the result cancels it.
    /// </summary>
    IDisposable At(TimeSpan due, Action action);

    /// <summary>Runs work that is too long for the timer thread, soon and never inside this call.</summary>
    void Post(Action work);
}

internal static class ClockExtensions
{
    public static IDisposable After(this IClock clock, TimeSpan delay, Action action) => clock.At(clock.Elapsed + delay, action);
}
