using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Keeps a journal equal to its owner's latest state, with one write under way at a time. It lives on a strand.</summary>
/// <param name="journal">Every write replaces all of it, so it never grows.</param>
/// <param name="strand">The owner's.</param>
/// <param name="resume">Runs an action on the strand once a task has ended, well or badly.</param>
/// <param name="snapshot">The entries to write now, and what to do once they are durable.</param>
internal sealed class SnapshotJournal(
    IJournal journal, Strand strand, Action<Task, Action> resume, Func<(IReadOnlyList<byte[]> Entries, Action Saved)> snapshot)
{
    private static readonly TimeSpan Retry = TimeSpan.FromSeconds(1);

    private List<TaskCompletionSource> _waiting = [];
    private bool _stale;
    private bool _writing;

    /// <summary>Why the last read or write failed; null if it did not.</summary>
    public string? Fault { get; private set; }

    /// <summary>Tries until it succeeds.</summary>
    public void Load(Action<IReadOnlyList<byte[]>> then)
    {
        Task<IReadOnlyList<byte[]>> read = journal.ReadAsync();
        resume(read, () =>
        {
            if (Succeeded(read, "read"))
            {
                then(read.Result);
            }
            else
            {
                strand.After(Retry, () => Load(then));
            }
        });
    }

    /// <summary>Tries until it succeeds, but tells <paramref name="done"/> of the first outcome.</summary>
    public void Save(TaskCompletionSource? done = null)
    {
        _stale = true;
        _waiting.AddRange(done is null ? [] : [done]);
        Write();
    }

    private void Write()
    {
        if (_writing || !_stale)
        {
            return;
        }

        (IReadOnlyList<byte[]> entries, Action saved) = snapshot();
        List<TaskCompletionSource> waiting = _waiting;
        (_writing, _stale, _waiting) = (true, false, []);
        Task write = journal.CompactAsync(entries);
        resume(write, () =>
        {
            _writing = false;
            if (Succeeded(write, "written"))
            {
                saved();
                waiting.ForEach(done => done.SetResult());
                Write();
            }
            else
            {
                waiting.ForEach(done => done.SetException(new FunionException(FunionError.Unavailable, Fault!)));
                _stale = true;
                strand.After(Retry, Write);
            }
        });
    }

    private bool Succeeded(Task task, string verb)
    {
        Fault = task.IsCompletedSuccessfully ? null
            : $"The authority's journal cannot be {verb}: {task.Exception?.GetBaseException().Message.ReplaceLineEndings(" ")}";
        return Fault is null;
    }
}
