using Funion.Protocol;

namespace Funion.Client;

/// <summary>A client's jobs. It starts them no faster than slots can carry them, so that none waits on a courier for its input.</summary>
internal sealed class JobQueue(EchoSender sender) : IDisposable
{
    /// <summary>About three minutes of work at the default send rate.</summary>
    public const int MaxJobs = 128;

    /// <summary>Jobs that may upload before their ticket has left.</summary>
    private const int MostAhead = 4;

    /// <summary>Boxes of dispatched jobs that may be unsent when another ticket leaves.</summary>
    private const int MostBehind = 2;

    /// <summary>Dispatched jobs. Beyond this, collecting comes before more uploads.</summary>
    private const int MostRunning = 48;
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(250);
    private readonly List<Job> _jobs = [];
    private IDisposable? _tick;
    private bool _reviewPosted;
    private bool _disposed;

    public int Count => _jobs.Count;

    private IClock Clock => sender.Context.Clock;

    public Task<JobResult> Run(JobPlan plan, IProgress<JobProgress>? progress, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        Job job = new(plan, progress, sender.Context);
        lock (sender.Gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (_jobs.Count >= MaxJobs)
            {
                throw new FunionException(FunionError.Busy, $"{MaxJobs} jobs are already waiting for send slots. Try again when some have finished.");
            }

            _jobs.Add(job);
            job.Cancellation = cancellation.Register(() =>
            {
                lock (sender.Gate)
                {
                    if (_jobs.Remove(job))
                    {
                        job.Cancel(cancellation);
                    }
                }
            });
            Review();
        }

        return job.Result;
    }

    public void Dispose()
    {
        lock (sender.Gate)
        {
            _disposed = true;
            _tick?.Dispose();
            _jobs.ForEach(job => job.Fail(FunionError.Unavailable, "The client was closed before the answer came."));
            _jobs.Clear();
        }
    }

    private bool MayDispatch() => _jobs.Sum(job => job.Attempt is { IsDispatched: true } attempt ? attempt.UnsentBoxes : 0) <= MostBehind;

    /// <summary>Attempts report from inside their own calls, so the review that may end them comes afterwards.</summary>
    private void Changed()
    {
        lock (sender.Gate)
        {
            if (!_reviewPosted)
            {
                _reviewPosted = true;
                Clock.Post(Review);
            }
        }
    }

    private void Review()
    {
        lock (sender.Gate)
        {
            _reviewPosted = false;
            _jobs.ForEach(job => job.Review());
            _jobs.RemoveAll(job => job.IsOver);
            int ahead = _jobs.Count(job => job.Attempt is { IsDispatched: false });
            int running = _jobs.Count(job => job.Attempt is not null);
            foreach (Job job in _jobs.Where(job => job.WantsAttempt).Take(Math.Min(MostAhead - ahead, MostRunning - running)))
            {
                job.Begin(sender, MayDispatch, Changed);
            }

            _tick?.Dispose();
            _tick = _jobs.Count > 0 ? Clock.After(Tick, () => Clock.Post(Review)) : null;
        }
    }
}
