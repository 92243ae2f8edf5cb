using Funion.Crypto;

namespace Funion.Actors;

/// <summary>A box whose signature was checked. An empty ciphertext is a tombstone.</summary>
internal sealed record StoredBox(Id32 Id, byte[] Ciphertext, byte[] Signature, DateTimeOffset Expires);

internal enum PutResult
{
    /// <summary>Durable now, or the same box was there already.</summary>
    Stored,

    /// <summary>Another box or a tombstone has this id.</summary>
    Conflict,

    /// <summary>The disk, the quota or the write queue is full.</summary>
    Full,
}

/// <summary>A sealed lane that an intermediate keeps for a holder that did not answer.</summary>
internal sealed record KeptLane(long Row, Id32 Holder, byte[] Lane, DateTimeOffset Expires);

/// <summary>One replica's tables, shared by all its processes. Calls never block; a task fails while the database is away.</summary>
internal interface IBoxStore
{
    /// <summary>Write-once, except that a tombstone replaces a box. A repeated write does not extend a box's life.</summary>
    Task<PutResult> PutAsync(StoredBox box);

    /// <summary>Null if there is none, or it has expired by <paramref name="now"/>.</summary>
    Task<StoredBox?> GetAsync(Id32 id, DateTimeOffset now);

    /// <summary>Up to <paramref name="limit"/> ids above <paramref name="after"/>, in order.</summary>
    Task<IReadOnlyList<Id32>> ListAsync(Id32 after, int limit);

    /// <summary>Returns the lane's row, which is never used again, or null if the store is full.</summary>
    Task<long?> KeepLaneAsync(Id32 holder, byte[] lane, DateTimeOffset expires);

    Task<KeptLane?> GetLaneAsync(long row);

    Task DeleteLaneAsync(long row);

    /// <summary>Erases boxes and lanes that have expired, and returns how many.</summary>
    Task<int> ExpireAsync(DateTimeOffset now);
}
