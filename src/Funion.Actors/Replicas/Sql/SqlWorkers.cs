using System.Data.Common;

namespace Funion.Actors;

/// <summary>
/// A bounded queue and the threads that serve it, each with a connection that it opens again after any failure.
/// Writes that queue up during one commit share the next, so a busy store pays one flush for many boxes.
/// </summary>
internal sealed class SqlWorkers : IDisposable
{
    public const int Capacity = 1024;
    private const int WritesPerCommit = 128;
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(30);

    private readonly Queue<SqlWork> _queue = new();
    private readonly BoxDatabase _database;
    private readonly long? _quota;
    private readonly Thread[] _threads;
    private bool _disposed;

    public SqlWorkers(BoxDatabase database, long? quota, string name, int threads)
    {
        (_database, _quota) = (database, quota);
        _threads = [.. Enumerable.Range(0, threads).Select(_ => new Thread(Serve) { IsBackground = true, Name = name })];
        Array.ForEach(_threads, thread => thread.Start());
    }

    public Task<T> Submit<T>(SqlWork<T> work)
    {
        lock (_queue)
        {
            if (_disposed || _queue.Count >= Capacity)
            {
                work.Fail(new FunionException(
                    _disposed ? FunionError.Unavailable : FunionError.Busy,
                    _disposed ? "The box store is closed." : $"{Capacity} calls are waiting for {_database.Name}: try again later."));
            }
            else
            {
                _queue.Enqueue(work);
                Monitor.Pulse(_queue);
            }
        }

        return work.Answer;
    }

    /// <summary>Finishes what is queued.</summary>
    public void Dispose()
    {
        lock (_queue)
        {
            _disposed = true;
            Monitor.PulseAll(_queue);
        }

        Array.ForEach(_threads, thread => thread.Join(LongestWait));
    }

    private void Serve()
    {
        BoxTables? tables = null;
        for (List<SqlWork> batch = []; Take(batch); batch.Clear())
        {
            // The second try gets past a restart of the server, a deadlock between processes and, by adding no rows, a full disk.
            Exception? failure = TryRun(ref tables, batch, diskFull: false);
            failure = failure is null ? null : TryRun(ref tables, batch, IsDiskFull(failure));
            foreach (SqlWork work in batch)
            {
                if (failure is null)
                {
                    work.Succeed();
                }
                else
                {
                    work.Fail(new FunionException(
                        IsDiskFull(failure) ? FunionError.Busy : FunionError.Unavailable,
                        $"{_database.Name} failed: {failure.Message}", failure));
                }
            }
        }

        tables?.Dispose();
    }

    private bool Take(List<SqlWork> batch)
    {
        lock (_queue)
        {
            while (_queue.TryPeek(out SqlWork? oldest) && oldest.Age > LongestWait)
            {
                _queue.Dequeue().Fail(new FunionException(FunionError.Unavailable, $"{_database.Name} did not answer in time."));
            }

            while (_queue.Count == 0)
            {
                if (_disposed)
                {
                    return false;
                }

                Monitor.Wait(_queue);
            }

            do
            {
                batch.Add(_queue.Dequeue());
            }
            while (batch[0].Writes && batch.Count < WritesPerCommit && _queue.TryPeek(out SqlWork? next) && next.Writes);
            return true;
        }
    }

    private Exception? TryRun(ref BoxTables? tables, List<SqlWork> batch, bool diskFull)
    {
        try
        {
            tables ??= new BoxTables(_database, _quota);
            if (!batch[0].Writes)
            {
                batch[0].Run(tables);
                return null;
            }

            tables.Begin(diskFull);
            foreach (SqlWork work in batch)
            {
                work.Run(tables);
            }

            tables.Commit();
            return null;
        }
        catch (Exception failure)
        {
            // Closing the connection rolls its transaction back.
            tables?.Dispose();
            tables = null;
            return failure;
        }
    }

    private bool IsDiskFull(Exception failure) => failure is DbException refusal && _database.IsDiskFull(refusal);
}
