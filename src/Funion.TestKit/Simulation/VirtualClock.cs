using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>One process's clock in a simulation.</summary>
internal sealed class VirtualClock(Simulator simulator) : IClock
{
    /// <summary>How far its calendar is from the true time. Changing it makes the calendar jump, as sleep does.</summary>
    public TimeSpan Offset { get; set; }

    public bool IsKilled { get; private set; }

    public DateTimeOffset UtcNow => simulator.Start + simulator.Now + Offset;

    public TimeSpan Elapsed => simulator.Now;

    public IDisposable At(TimeSpan due, Action action)
    {
        Timer timer = new(this, action);
        simulator.Schedule(due, timer);
        return timer;
    }

    public void Post(Action work) => simulator.Post(new Timer(this, work));

    /// <summary>None of its timers fires any more.</summary>
    public void Kill() => IsKilled = true;

    private sealed class Timer(VirtualClock clock, Action action) : LoopWork, IDisposable
    {
        private Action? _action = action;

        public override void Run()
        {
            if (!clock.IsKilled)
            {
                _action?.Invoke();
            }
        }

        public void Dispose() => _action = null;
    }
}
