using System.Diagnostics;

namespace Funion.Actors;

/// <summary>One call that waits for a connection. It may be run more than once, and is answered only after its commit.</summary>
internal abstract class SqlWork
{
    private readonly long _queued = Stopwatch.GetTimestamp();

    /// <summary>Whether it shares a transaction with its neighbours in the queue. If not, it runs alone and outside any.</summary>
    public bool Writes { get; init; }

    public TimeSpan Age => Stopwatch.GetElapsedTime(_queued);

    public abstract void Run(BoxTables tables);

    public abstract void Succeed();

    public abstract void Fail(FunionException error);
}

/// <param name="run">The statements.</param>
/// <param name="whenFull">The answer when the disk or the queue is full. Without one, the call then fails.</param>
internal sealed class SqlWork<T>(Func<BoxTables, T> run, Func<T>? whenFull = null) : SqlWork
{
    private readonly TaskCompletionSource<T> _answer = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private T _result = default!;

    public Task<T> Answer => _answer.Task;

    public override void Run(BoxTables tables) => _result = run(tables);

    public override void Succeed() => _answer.SetResult(_result);

    public override void Fail(FunionException error)
    {
        if (error.Error == FunionError.Busy && whenFull is not null)
        {
            _answer.SetResult(whenFull());
        }
        else
        {
            _answer.SetException(error);
        }
    }
}
