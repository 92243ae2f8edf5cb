using Funion.Protocol;

namespace Funion.Client;

/// <summary>
/// Passes reports to the caller in order, away from the sender: a slow listener must not delay a slot. One that falls behind
/// misses the oldest reports.
/// </summary>
internal sealed class ProgressRelay(IProgress<JobProgress> listener, IClock clock)
{
    private const int MostWaiting = 64;
    private readonly Queue<Action> _waiting = new();
    private bool _running;

    public void Report(JobProgress progress) => Enqueue(() => listener.Report(progress));

    /// <summary>Runs after the last report, so that no report follows the result.</summary>
    public void Finish(Action complete) => Enqueue(complete);

    private void Enqueue(Action action)
    {
        lock (_waiting)
        {
            if (_waiting.Count == MostWaiting)
            {
                _waiting.Dequeue();
            }

            _waiting.Enqueue(action);
            if (!_running)
            {
                _running = true;
                clock.Post(Drain);
            }
        }
    }

    private void Drain()
    {
        while (Next() is { } action)
        {
            try
            {
                action();
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                // A listener's fault, such as a closed terminal, must not end the process or lose the answer.
            }
        }
    }

    private Action? Next()
    {
        lock (_waiting)
        {
            _running = _waiting.TryDequeue(out Action? action);
            return action;
        }
    }
}
