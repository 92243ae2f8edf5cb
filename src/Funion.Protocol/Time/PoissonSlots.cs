using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>
/// Send times with exponential gaps. Each packet is built a fixed lead before its slot and only handed to the link at the
/// slot, so that the time it took to build does not show.
/// </summary>
internal sealed class PoissonSlots : IDisposable
{
    public static readonly TimeSpan Lead = TimeSpan.FromMilliseconds(30);
    private static readonly TimeSpan LongestCatchUp = TimeSpan.FromSeconds(1);
    private readonly IClock _clock;
    private readonly IRandom _random;
    private readonly Func<double> _rate;
    private readonly Func<TimeSpan, Action?> _prepare;
    private volatile bool _disposed;

    /// <param name="clock">Its timer thread runs each send.</param>
    /// <param name="random">Draws the gaps.</param>
    /// <param name="rate">Slots a second; asked again for each gap.</param>
    /// <param name="prepare">Builds the packet for a slot's time and returns what sends it, or null. Calls never overlap.</param>
    public PoissonSlots(IClock clock, IRandom random, Func<double> rate, Func<TimeSpan, Action?> prepare) =>
        (_clock, _random, _rate, _prepare) = (clock, random, rate, prepare);

    public void Start() => ScheduleAfter(_clock.Elapsed + Lead);

    public void Dispose() => _disposed = true;

    private void ScheduleAfter(TimeSpan previous)
    {
        // After a stall, missed slots are skipped: sending them all at once would be a burst.
        TimeSpan now = _clock.Elapsed;
        TimeSpan from = now - previous > LongestCatchUp ? now + Lead : previous;
        double rate = _rate();
        TimeSpan slot = from + (rate > 0 ? _random.Exponential(TimeSpan.FromSeconds(1 / rate)) : LongestCatchUp);
        _clock.At(slot - Lead, () => _clock.Post(() => Prepare(slot, skip: rate <= 0)));
    }

    private void Prepare(TimeSpan slot, bool skip)
    {
        if (_disposed)
        {
            return;
        }

        if (!skip && _prepare(slot) is { } send)
        {
            _clock.At(slot, send);
        }

        ScheduleAfter(slot);
    }
}
