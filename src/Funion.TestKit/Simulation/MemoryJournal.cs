using Funion.Actors;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A journal that outlives the processes that write it.</summary>
internal sealed class MemoryJournal
{
    private readonly List<byte[]> _entries = [];

    public IReadOnlyList<byte[]> Entries => _entries;

    /// <summary>A write is durable after half of this, so a kill can fall before it, or between it and its answer.</summary>
    public TimeSpan Latency { get; set; } = TimeSpan.FromMilliseconds(2);

    /// <summary>While set, writes fail as on a full disk.</summary>
    public bool IsFull { get; set; }

    /// <summary>For one process. Once its clock is killed, nothing that it began completes.</summary>
    public IJournal Open(IClock clock) => new Writer(this, clock);

    private sealed class Writer(MemoryJournal journal, IClock clock) : IJournal
    {
        public Task<IReadOnlyList<byte[]>> ReadAsync()
        {
            TaskCompletionSource<IReadOnlyList<byte[]>> read = new();
            clock.After(journal.Latency, () => read.SetResult([.. journal._entries]));
            return read.Task;
        }

        public Task AppendAsync(byte[] entry) => Write([entry], replace: false);

        public Task CompactAsync(IReadOnlyList<byte[]> entries) => Write([.. entries], replace: true);

        private Task Write(byte[][] entries, bool replace)
        {
            TaskCompletionSource written = new();
            clock.After(journal.Latency / 2, () =>
            {
                if (journal.IsFull)
                {
                    written.SetException(new IOException("The disk is full."));
                    return;
                }

                journal._entries.RemoveRange(0, replace ? journal._entries.Count : 0);
                journal._entries.AddRange(entries);
                clock.After(journal.Latency / 2, written.SetResult);
            });
            return written.Task;
        }
    }
}
