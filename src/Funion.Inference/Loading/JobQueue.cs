using System.Diagnostics;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>A job that waits or runs. Disposing it cancels it, and then it is never answered.</summary>
internal sealed class QueuedJob(JobQueue queue, InferenceInput input, Action<InferenceOutput> done) : IDisposable
{
    private readonly CancellationTokenSource cancel = new();
    private InferenceInput? input = input;
    private Action<InferenceOutput>? done = done;

    /// <summary>Null once the job has ended, so that whoever keeps the handle does not keep the input.</summary>
    public InferenceInput? Input => Volatile.Read(ref input);

    public CancellationToken Cancelled => cancel.Token;

    public void Finish(InferenceOutput output) => End()?.Invoke(output);

    public void Dispose()
    {
        End();
        queue.Remove(this);
        cancel.Cancel();
    }

    private Action<InferenceOutput>? End()
    {
        Volatile.Write(ref input, null);
        return Interlocked.Exchange(ref done, null);
    }
}

/// <summary>Whole jobs that wait for an engine, nearest edge first. Safe to call from any thread.</summary>
internal sealed class JobQueue
{
    public const int Capacity = 1024;

    public static readonly FailedOutput Stopped = new("The model was stopped. Send the job again.");

    private readonly Lock gate = new();
    private readonly PriorityQueue<QueuedJob, double> waiting = new();
    private readonly long start = Stopwatch.GetTimestamp();
    private TaskCompletionSource changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private bool closed;

    /// <summary>Queues a job, or answers it at once if it has a <paramref name="fault"/> or there is no room.</summary>
    public QueuedJob Add(InferenceInput input, string? fault, TimeSpan timeLeft, Action<InferenceOutput> done)
    {
        QueuedJob job = new(this, input, done);
        lock (gate)
        {
            fault ??= closed ? Stopped.Reason : waiting.Count == Capacity ? "Too many jobs are waiting. Try again later." : null;
            if (fault is null)
            {
                waiting.Enqueue(job, Stopwatch.GetElapsedTime(start).TotalSeconds + timeLeft.TotalSeconds);
                changed.TrySetResult();
                return job;
            }
        }

        job.Finish(new FailedOutput(fault));
        return job;
    }

    /// <summary>Waits for a job and returns up to <paramref name="most"/>; none once the queue is closed.</summary>
    public async Task<QueuedJob[]> TakeAsync(int most)
    {
        while (true)
        {
            Task next;
            lock (gate)
            {
                if (closed || waiting.Count > 0)
                {
                    return Take(most);
                }

                changed = changed.Task.IsCompleted ? new(TaskCreationOptions.RunContinuationsAsynchronously) : changed;
                next = changed.Task;
            }

            await next.ConfigureAwait(false);
        }
    }

    public void Remove(QueuedJob job)
    {
        lock (gate)
        {
            waiting.Remove(job, out _, out _);
        }
    }

    /// <summary>Fails the jobs that wait, and all later ones.</summary>
    public void Close()
    {
        QueuedJob[] left;
        lock (gate)
        {
            closed = true;
            left = Take(Capacity);
            changed.TrySetResult();
        }

        Array.ForEach(left, job => job.Finish(Stopped));
    }

    private QueuedJob[] Take(int most) => [.. Enumerable.Range(0, Math.Min(most, waiting.Count)).Select(_ => waiting.Dequeue())];
}
