namespace Funion.Protocol;

/// <summary>
/// Runs one state machine's work in order, one piece at a time and with no lock held. Whatever feeds it from a link bounds
/// what it has waiting.
/// </summary>
/// <param name="clock">For timers.</param>
/// <param name="mailbox">An actor's mailbox to run on. Without one, the work runs on the clock's threads.</param>
internal sealed class Strand(IClock clock, Action<Action>? mailbox = null)
{
    private readonly Queue<Action> _waiting = new();
    private bool _running;
    private volatile bool _stopped;

    public IClock Clock => clock;

    public void Post(Action work)
    {
        if (mailbox is not null)
        {
            mailbox(() => Run(work));
            return;
        }

        lock (_waiting)
        {
            _waiting.Enqueue(work);
            if (_running)
            {
                return;
            }

            _running = true;
        }

        clock.Post(Drain);
    }

    public IDisposable After(TimeSpan delay, Action work) => clock.After(delay, () => Post(work));

    /// <summary>No work starts after this, except <paramref name="last"/>.</summary>
    public void Stop(Action last) => Post(() =>
    {
        _stopped = true;
        last();
    });

    private void Run(Action work)
    {
        if (!_stopped)
        {
            work();
        }
    }

    private void Drain()
    {
        while (true)
        {
            Action? work;
            lock (_waiting)
            {
                if (!_waiting.TryDequeue(out work))
                {
                    _running = false;
                    return;
                }
            }

            Run(work);
        }
    }
}
