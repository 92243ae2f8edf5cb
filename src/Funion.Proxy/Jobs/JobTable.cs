using System.Runtime.InteropServices;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Proxy;

/// <summary>What anyone who may use the proxy can see of a running job.</summary>
internal sealed record JobSummary(long Number, string Model, JobProgress Progress);

/// <summary>
/// The proxy's jobs. SDKs time out, hang up and ask again, so an identical request joins the job that is still running, and a
/// job that lost its callers lingers for a retry. An answer that was delivered is not kept.
/// </summary>
internal sealed class JobTable(IMixnetSession session, TimeProvider time) : IDisposable
{
    public static readonly TimeSpan Linger = TimeSpan.FromSeconds(60);

    private readonly Dictionary<object, Entry> _entries = [];
    private long _count;
    private bool _disposed;

    public IReadOnlyList<JobSummary> Running
    {
        get
        {
            lock (_entries)
            {
                return [.. _entries.Values.Where(entry => !entry.Result.IsCompleted).Select(entry => entry.Summary).OrderBy(job => job.Number)];
            }
        }
    }

    /// <param name="request">A job that was checked against its model.</param>
    /// <param name="model">The name to show.</param>
    /// <param name="mayRetry">False for a caller whose hanging up means that the job is no longer wanted.</param>
    /// <exception cref="FunionException">The session refused the job.</exception>
    public Seat Join(JobRequest request, string model, bool mayRetry)
    {
        object key = KeyOf(request);
        lock (_entries)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (!_entries.TryGetValue(key, out Entry? entry) || entry.Result is { IsCompleted: true, IsCompletedSuccessfully: false })
            {
                entry = new(key, ++_count, model, time);
                entry.Result = session.RunAsync(request, entry, entry.Stop.Token);
                _entries[key] = entry;
            }

            entry.Seats++;
            entry.Expiry?.Dispose();
            return new(this, entry, mayRetry);
        }
    }

    public void Dispose()
    {
        lock (_entries)
        {
            _disposed = true;
            _entries.Values.ToList().ForEach(Drop);
        }
    }

    /// <summary>All that would be sent. Stop strings and the shape of the reply may differ between requests that share a job.</summary>
    private static object KeyOf(JobRequest request) => request.Input is TextInput text
        ? (request.Model.Digest, Id32.Sha256(MemoryMarshal.AsBytes(text.Tokens.AsSpan())), text.MaxTokens, text.Sampling, request.Bucket)
        : new object();

    private void Leave(Entry entry, bool mayRetry)
    {
        lock (_entries)
        {
            entry.AwaitsRetry |= mayRetry;
            if (--entry.Seats > 0)
            {
                return;
            }

            if (entry.AwaitsRetry && _entries.GetValueOrDefault(entry.Key) == entry)
            {
                entry.Expiry = time.CreateTimer(_ => Expire(entry), null, Linger, Timeout.InfiniteTimeSpan);
            }
            else
            {
                Drop(entry);
            }
        }
    }

    private void Expire(Entry entry)
    {
        lock (_entries)
        {
            if (entry.Seats == 0)
            {
                Drop(entry);
            }
        }
    }

    private void Drop(Entry entry)
    {
        lock (_entries)
        {
            if (_entries.GetValueOrDefault(entry.Key) == entry)
            {
                _entries.Remove(entry.Key);
            }

            entry.Expiry?.Dispose();
            _ = entry.Stop.CancelAsync();
        }
    }

    /// <summary>One request's place at a job.</summary>
    public sealed class Seat(JobTable table, Entry entry, bool mayRetry) : IDisposable
    {
        public JobSummary Summary => entry.Summary;

        public async Task<bool> EndsWithinAsync(TimeSpan wait, CancellationToken hungUp)
        {
            await ((Task)entry.Result).WaitAsync(wait, hungUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            hungUp.ThrowIfCancellationRequested();
            return entry.Result.IsCompleted;
        }

        public async Task<JobResult> CollectAsync(CancellationToken hungUp)
        {
            await EndsWithinAsync(Timeout.InfiniteTimeSpan, hungUp);
            table.Drop(entry);
            return await entry.Result;
        }

        public void Dispose() => table.Leave(entry, mayRetry);
    }

    public sealed class Entry(object key, long number, string model, TimeProvider time) : IProgress<JobProgress>
    {
        private volatile Tuple<JobProgress, long> _latest = new(new() { Attempt = 1 }, time.GetTimestamp());

        public object Key => key;

        public CancellationTokenSource Stop { get; } = new();

        public Task<JobResult> Result { get; set; } = null!;

        public int Seats { get; set; }

        public bool AwaitsRetry { get; set; }

        public ITimer? Expiry { get; set; }

        public JobSummary Summary
        {
            get
            {
                (JobProgress progress, long at) = _latest;
                return new(number, model, ProgressJson.Advance(progress, time.GetElapsedTime(at)));
            }
        }

        public void Report(JobProgress value) => _latest = new(value, time.GetTimestamp());
    }
}
