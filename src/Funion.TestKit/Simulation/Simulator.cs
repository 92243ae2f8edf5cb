using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using Akka.Actor;
using Akka.Dispatch;
using Akka.Event;

namespace Funion.TestKit;

/// <summary>
/// One event loop for a whole network. It runs on the thread that calls <see cref="RunUntil"/>, does the same for the same
/// seed, and moves time on only when no mailbox has work. An exception in a timer, a link's handler or an actor ends the run.
/// </summary>
internal sealed class Simulator(long seed, DateTimeOffset? start = null) : IDisposable
{
    /// <summary>Past this many steps with no time passing, actors are taken to be sending to each other for ever.</summary>
    private const int MaxStepsPerInstant = 20_000_000;

    private readonly PriorityQueue<IRunnable, Due> _timed = new();
    private readonly Queue<IRunnable> _ready = new();
    private readonly ConcurrentQueue<(IRunnable Work, long? Due)> _fromOutside = new();
    private ActorSystem? _system;
    private volatile bool _hasOutsideWork;
    private volatile Exception? _failure;
    private volatile int _runner;
    private long _now;
    private long _order;

    /// <summary>Hears all that actors log, at every level.</summary>
    public event Action<LogEvent>? Logged;

    /// <summary>Has Akka log every dead letter, unhandled message, start and stop.</summary>
    public bool LogsEverything { get; init; }

    public SeededRandom Random { get; } = new(seed);

    /// <summary>The true time when <see cref="Now"/> is zero. The default is the start of an epoch of any usual length.</summary>
    public DateTimeOffset Start { get; } = start ?? new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero);

    public TimeSpan Now => new(_now);

    /// <summary>Started on first use. Every mailbox of it runs on this loop.</summary>
    public ActorSystem System => _system ??= LoopDispatcher.StartSystem(this);

    /// <summary>One process's view of the time.</summary>
    public VirtualClock NewClock(TimeSpan offset = default) => new(this) { Offset = offset };

    /// <summary>Runs work at a time, after all work that was scheduled earlier for that time.</summary>
    public void Schedule(TimeSpan due, IRunnable work)
    {
        if (_runner == Environment.CurrentManagedThreadId)
        {
            _timed.Enqueue(work, new Due(Math.Max(due.Ticks, _now), _order++));
        }
        else
        {
            HandIn(work, due.Ticks);
        }
    }

    /// <summary>Runs work before time moves on.</summary>
    public void Post(IRunnable work)
    {
        if (_runner == Environment.CurrentManagedThreadId)
        {
            _ready.Enqueue(work);
        }
        else
        {
            HandIn(work, null);
        }
    }

    public void RunFor(TimeSpan time) => TryRunUntil(static () => false, time);

    /// <exception cref="TimeoutException">The condition did not hold within the limit.</exception>
    public void RunUntil(Func<bool> condition, TimeSpan virtualLimit)
    {
        if (!TryRunUntil(condition, virtualLimit))
        {
            throw new TimeoutException($"The condition did not hold within {virtualLimit.TotalSeconds} s of virtual time.");
        }
    }

    /// <summary>Asks the condition whenever no mailbox has work. False if the limit came first.</summary>
    public bool TryRunUntil(Func<bool> condition, TimeSpan virtualLimit)
    {
        if (Interlocked.CompareExchange(ref _runner, Environment.CurrentManagedThreadId, 0) != 0)
        {
            throw new InvalidOperationException("The simulation is already running.");
        }

        // Under a test framework's context, what awaits a task would continue on another thread instead of in place.
        SynchronizationContext? context = SynchronizationContext.Current;
        SynchronizationContext.SetSynchronizationContext(null);
        try
        {
            return Run(condition, _now + virtualLimit.Ticks);
        }
        finally
        {
            SynchronizationContext.SetSynchronizationContext(context);
            _runner = 0;
        }
    }

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _system, null) is not { } system)
        {
            return;
        }

        // Only mailboxes run from here on: the network's timers would never run out.
        Task terminated = system.WhenTerminated;
        ((ExtendedActorSystem)system).Guardian.Stop();
        for (long end = Environment.TickCount64 + 10_000; !terminated.IsCompleted && Environment.TickCount64 < end; Thread.Yield())
        {
            TakeOutsideWork();
            while (_ready.TryDequeue(out IRunnable? work))
            {
                (work as Mailbox)?.Run();
            }
        }
    }

    internal void Report(LogEvent entry)
    {
        Logged?.Invoke(entry);
        if (entry is Error { Cause: { } cause })
        {
            _failure ??= cause is ActorInitializationException { InnerException: { } inner } ? inner : cause;
        }
    }

    private bool Run(Func<bool> condition, long end)
    {
        for (int steps = 0; steps < MaxStepsPerInstant; steps++)
        {
            if (_hasOutsideWork)
            {
                TakeOutsideWork();
            }

            if (_failure is { } failure)
            {
                _failure = null;
                ExceptionDispatchInfo.Throw(failure);
            }

            if (!_ready.TryDequeue(out IRunnable? work))
            {
                if (condition())
                {
                    return true;
                }

                if (!_timed.TryPeek(out work, out Due due) || due.Ticks > end)
                {
                    _now = end;
                    return condition();
                }

                _timed.Dequeue();
                (steps, _now) = (due.Ticks > _now ? 0 : steps, due.Ticks);
            }

            work.Run();
        }

        throw new InvalidOperationException($"Time stands still at {Now}: some work keeps making more work.");
    }

    private void HandIn(IRunnable work, long? due)
    {
        _fromOutside.Enqueue((work, due));
        _hasOutsideWork = true;
    }

    private void TakeOutsideWork()
    {
        _hasOutsideWork = false;
        while (_fromOutside.TryDequeue(out (IRunnable Work, long? Due) item))
        {
            if (item.Due is { } due)
            {
                _timed.Enqueue(item.Work, new Due(Math.Max(due, _now), _order++));
            }
            else
            {
                _ready.Enqueue(item.Work);
            }
        }
    }

    private readonly record struct Due(long Ticks, long Order) : IComparable<Due>
    {
        public int CompareTo(Due other) => Ticks != other.Ticks ? (Ticks < other.Ticks ? -1 : 1) : Order.CompareTo(other.Order);
    }
}

/// <summary>Work for the simulator's loop.</summary>
internal abstract class LoopWork : IRunnable
{
    public abstract void Run();

    void IThreadPoolWorkItem.Execute() => Run();
}
