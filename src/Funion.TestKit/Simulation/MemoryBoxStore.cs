using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A replica's tables, which outlive its processes.</summary>
internal sealed class MemoryBoxStore
{
    private readonly SortedDictionary<Id32, StoredBox> _boxes = [];
    private readonly Dictionary<long, KeptLane> _lanes = [];
    private long _lastRow;

    /// <summary>Hears of each read, and of each write with its ciphertext, as it begins.</summary>
    public event Action<Id32, byte[]?>? Touched;

    public IReadOnlyDictionary<Id32, StoredBox> Boxes => _boxes;

    public IReadOnlyCollection<KeptLane> Lanes => _lanes.Values;

    /// <summary>What a write takes. A read takes no time.</summary>
    public TimeSpan CommitTime { get; set; } = TimeSpan.FromMilliseconds(3);

    /// <summary>While set, writes are refused as on a full disk.</summary>
    public bool IsFull { get; set; }

    /// <summary>While set, every call fails, as when the database is down.</summary>
    public bool IsAway { get; set; }

    /// <summary>For one process. Once its clock is killed, nothing that it began completes.</summary>
    public IBoxStore Open(IClock clock) => new Connection(this, clock);

    private PutResult Put(StoredBox box, DateTimeOffset now)
    {
        if (_boxes.TryGetValue(box.Id, out StoredBox? old) && old.Expires > now)
        {
            bool same = old.Ciphertext.AsSpan().SequenceEqual(box.Ciphertext);
            if (same || box.Ciphertext.Length > 0)
            {
                return same ? PutResult.Stored : PutResult.Conflict;
            }
        }
        else if (IsFull)
        {
            return PutResult.Full;
        }

        _boxes[box.Id] = box;
        return PutResult.Stored;
    }

    private int Expire(DateTimeOffset now) => _boxes.Values.Where(box => box.Expires <= now).ToList().Count(box => _boxes.Remove(box.Id))
        + _lanes.Values.Where(lane => lane.Expires <= now).ToList().Count(lane => _lanes.Remove(lane.Row));

    private sealed class Connection(MemoryBoxStore store, IClock clock) : IBoxStore
    {
        public Task<PutResult> PutAsync(StoredBox box)
        {
            store.Touched?.Invoke(box.Id, box.Ciphertext);
            return Commit(() => store.Put(box, clock.UtcNow));
        }

        public Task<StoredBox?> GetAsync(Id32 id, DateTimeOffset now)
        {
            store.Touched?.Invoke(id, null);
            return Read(() => store._boxes.GetValueOrDefault(id) is { } box && box.Expires > now ? box : null);
        }

        public Task<IReadOnlyList<Id32>> ListAsync(Id32 after, int limit) =>
            Read<IReadOnlyList<Id32>>(() => [.. store._boxes.Keys.Where(id => id.CompareTo(after) > 0).Take(limit)]);

        public Task<long?> KeepLaneAsync(Id32 holder, byte[] lane, DateTimeOffset expires) =>
            Commit<long?>(() => store.IsFull ? null : (store._lanes[++store._lastRow] = new(store._lastRow, holder, lane, expires)).Row);

        public Task<KeptLane?> GetLaneAsync(long row) => Read(() => store._lanes.GetValueOrDefault(row));

        public Task DeleteLaneAsync(long row) => Commit(() => store._lanes.Remove(row));

        public Task<int> ExpireAsync(DateTimeOffset now) => Commit(() => store.Expire(now));

        private Task<T> Read<T>(Func<T> read) => store.IsAway ? Task.FromException<T>(new IOException("The database is away.")) : Task.FromResult(read());

        private async Task<T> Commit<T>(Func<T> write)
        {
            await clock.DelayAsync(store.CommitTime).ConfigureAwait(false);
            return await Read(write).ConfigureAwait(false);
        }
    }
}
