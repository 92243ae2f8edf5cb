using Akka.Actor;
using Akka.Event;
using Funion.Actors.Wire;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Lets plain code put questions to actors anywhere in the cluster, on the node's clock. Safe to call from any thread.</summary>
internal sealed class Asker : IDisposable
{
    private const int MostOpen = 8192;
    private readonly Dictionary<ulong, Action<Answer>> _open = [];
    private readonly IClock _clock;
    private readonly IActorRef _inbox;
    private ulong _lastId;
    private volatile bool _disposed;

    public Asker(NodeContext context, string name) => (_clock, _inbox) = (context.Clock, context.Spawn(Props.Create(() => new Inbox(this)), name));

    /// <summary>Hears every answer until the result is passed to <see cref="Forget"/>. Null if too many questions are open.</summary>
    /// <param name="target">A region or a singleton.</param>
    /// <param name="entityId">Null for a singleton.</param>
    /// <param name="question">Its id is set here.</param>
    /// <param name="answered">Must not block.</param>
    public ulong? Ask(IActorRef target, string? entityId, Question question, Action<Answer> answered)
    {
        lock (_open)
        {
            if (_open.Count >= MostOpen)
            {
                return null;
            }

            _open.Add(question.Id = ++_lastId, answered);
        }

        target.Tell(entityId is null ? question : new ToEntity(entityId, question), _inbox);
        return question.Id;
    }

    public void Forget(ulong id)
    {
        lock (_open)
        {
            _open.Remove(id);
        }
    }

    /// <summary>The first answer, or null if none comes in time.</summary>
    public async Task<Answer?> AskAsync(IActorRef target, string? entityId, Question question, TimeSpan patience)
    {
        TaskCompletionSource<Answer?> first = new();
        if (Ask(target, entityId, question, answer => _clock.Post(() => first.TrySetResult(answer))) is not { } id)
        {
            return null;
        }

        using IDisposable timer = _clock.After(patience, () => _clock.Post(() => first.TrySetResult(null)));
        Answer? result = await first.Task.ConfigureAwait(false);
        Forget(id);
        return result;
    }

    /// <summary>Has a fault in work that nobody awaits logged, like a fault in an actor.</summary>
    public void Watch(Task work) => work.ContinueWith(
        failed => _inbox.Tell(new Status.Failure(failed.Exception!.GetBaseException())),
        CancellationToken.None, TaskContinuationOptions.OnlyOnFaulted | TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Default);

    public void Dispose() => _disposed = true;

    private sealed class Inbox(Asker asker) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            if (message is Answer answer)
            {
                Action<Answer>? answered;
                lock (asker._open)
                {
                    answered = asker._open.GetValueOrDefault(answer.Id);
                }

                answered?.Invoke(answer);
            }
            else if (message is Status.Failure failure && !asker._disposed)
            {
                Context.GetLogger().Error(failure.Cause, "Background work failed.");
            }
        }
    }
}
