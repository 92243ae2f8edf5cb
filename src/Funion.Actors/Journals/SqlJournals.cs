using System.Collections.Concurrent;
using System.Data.Common;
using Akka.Actor;
using Funion.Crypto;

namespace Funion.Actors;

/// <summary>One identity's journals in Akka.Persistence.Sql. Nothing touches the database before the first call to one of them.</summary>
internal sealed class SqlJournals(ActorSystem system, JournalDatabase? database, Id32 owner)
{
    public const int MaxWaiting = 10_000;

    private static readonly TimeSpan CallTime = TimeSpan.FromSeconds(60);

    private readonly ConcurrentDictionary<string, Journal> _journals = new();
    private readonly Lock _preparing = new();
    private bool _prepared;

    public IJournal Open(string name)
    {
        Journal journal = _journals.GetOrAdd(name, _ => new(this, name));

        // Another process of the node may have written since this one last did.
        journal.Reopen();
        return journal;
    }

    private IActorRef StartWriter(string name, JournalWriter.Session session)
    {
        lock (_preparing)
        {
            if (!_prepared)
            {
                (database ?? throw new InvalidOperationException("This role has no database")).Prepare();
                _prepared = true;
            }
        }

        string id = $"{owner.ToHex()[..32]}-{name}";
        return system.ActorOf(Props.Create(() => new JournalWriter(id, session)));
    }

    /// <summary>Runs calls one at a time, in their order, and starts a new writer after a failure.</summary>
    private sealed class Journal(SqlJournals journals, string name) : IJournal
    {
        private readonly Lock _queue = new();
        private Task _last = Task.CompletedTask;
        private int _waiting;
        private volatile bool _stale;
        private IActorRef _writer = ActorRefs.Nobody;
        private Task<string> _failure = Task.FromResult("");

        public void Reopen() => _stale = true;

        public Task<IReadOnlyList<byte[]>> ReadAsync() => InTurn(RecoverAsync);

        public Task AppendAsync(byte[] entry) => WriteAsync(done => new JournalWriter.Append(entry, done));

        public Task CompactAsync(IReadOnlyList<byte[]> entries)
        {
            byte[][] copy = [.. entries];
            return WriteAsync(done => new JournalWriter.Compact(copy, done));
        }

        private Task<bool> WriteAsync(Func<TaskCompletionSource, object> command) => InTurn(async () =>
        {
            if (_stale || _failure.IsCompleted)
            {
                await RecoverAsync();
            }

            TaskCompletionSource done = new(TaskCreationOptions.RunContinuationsAsynchronously);
            _writer.Tell(command(done), ActorRefs.NoSender);
            await OutcomeAsync(done.Task);
            return true;
        });

        private async Task<IReadOnlyList<byte[]>> RecoverAsync()
        {
            _stale = false;
            _writer.Tell(PoisonPill.Instance, ActorRefs.NoSender);
            JournalWriter.Session session = new();
            _writer = journals.StartWriter(name, session);
            _failure = session.Failure.Task;
            await OutcomeAsync(session.Recovered.Task);
            return await session.Recovered.Task;
        }

        private async Task OutcomeAsync(Task success)
        {
            await Task.WhenAny(success, _failure).WaitAsync(CallTime);
            if (!success.IsCompleted)
            {
                throw Failed(await _failure);
            }
        }

        private Task<T> InTurn<T>(Func<Task<T>> call)
        {
            lock (_queue)
            {
                if (_waiting >= MaxWaiting)
                {
                    return Task.FromException<T>(Failed($"{MaxWaiting} calls are waiting for the database"));
                }

                Interlocked.Increment(ref _waiting);
                Task<T> turn = RunAfterAsync(_last, call);
                _last = turn;
                return turn;
            }
        }

        private async Task<T> RunAfterAsync<T>(Task previous, Func<Task<T>> call)
        {
            await previous.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
            try
            {
                return await call();
            }
            catch (Exception error) when (error is DbException or TimeoutException or InvalidOperationException)
            {
                _stale = true;
                throw Failed(error.Message);
            }
            finally
            {
                Interlocked.Decrement(ref _waiting);
            }
        }

        private IOException Failed(string cause) => new($"The journal '{name}' failed: {cause.TrimEnd('.')}.");
    }
}
