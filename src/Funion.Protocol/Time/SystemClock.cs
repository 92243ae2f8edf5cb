using System.Diagnostics;

namespace Funion.Protocol;

/// <summary>
/// The real clock, with a timer thread of its own. The runtime's timers fire up to 6 ms early and Akka's up to 20 ms late;
/// one thread on a priority queue is never early and about half a millisecond late.
/// </summary>
internal sealed class SystemClock : IClock, IDisposable
{
    private readonly PriorityQueue<Timer, (TimeSpan Due, long Order)> _timers = new();
    private readonly long _start = Stopwatch.GetTimestamp();
    private readonly TimeSpan _offset;
    private long _order;
    private bool _disposed;

    /// <param name="offset">Added to the machine's time, to rehearse a clock that is wrong.</param>
    public SystemClock(TimeSpan offset = default)
    {
        _offset = offset;
        new Thread(Run) { IsBackground = true, Name = "funion-timers" }.Start();
    }

    public DateTimeOffset UtcNow => DateTimeOffset.UtcNow + _offset;

    public TimeSpan Elapsed => Stopwatch.GetElapsedTime(_start);

    public IDisposable At(TimeSpan due, Action action)
    {
        Timer timer = new(action);
        lock (_timers)
        {
            if (!_disposed)
            {
                _timers.Enqueue(timer, (due, _order++));
                if (_timers.Peek() == timer)
                {
                    Monitor.Pulse(_timers);
                }
            }
        }

        return timer;
    }

    public void Post(Action work) => ThreadPool.UnsafeQueueUserWorkItem(static work => work(), work, preferLocal: false);

    public void Dispose()
    {
        lock (_timers)
        {
            _disposed = true;
            _timers.Clear();
            Monitor.Pulse(_timers);
        }
    }

    private void Run()
    {
        while (WaitForNext() is { } timer)
        {
            timer.Fire();
        }
    }

    private Timer? WaitForNext()
    {
        lock (_timers)
        {
            while (!_disposed)
            {
                double wait = _timers.TryPeek(out _, out (TimeSpan Due, long) next) ? (next.Due - Elapsed).TotalMilliseconds : int.MaxValue;
                if (wait <= 0)
                {
                    return _timers.Dequeue();
                }

                Monitor.Wait(_timers, (int)Math.Min(Math.Ceiling(wait), 60_000));
            }

            return null;
        }
    }

    private sealed class Timer(Action action) : IDisposable
    {
        private Action? _action = action;

        public void Fire() => Interlocked.Exchange(ref _action, null)?.Invoke();

        public void Dispose() => _action = null;
    }
}
