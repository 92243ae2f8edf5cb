using System.Data.Common;
using Funion.Crypto;

namespace Funion.Actors;

/// <summary>The rules of a replica's tables, in SQL that both databases take, on one connection. Times are UTC ticks.</summary>
internal sealed class BoxTables(BoxDatabase database, long? quota) : IDisposable
{
    public const int Version = 1;

    /// <summary>What a row counts against the quota beyond its payload, so that tombstones are not free.</summary>
    public const int RowOverhead = 256;

    private readonly SqlSession _sql = new(database.Connect());
    private long _room;
    private long _added;

    public void CreateOrCheck()
    {
        _sql.Script($"{database.Begin}; {database.CreateState}");
        long? version = _sql.Number("SELECT version FROM store_state");
        if (version is null)
        {
            _sql.Script($"""
                {database.CreateTables};
                CREATE INDEX boxes_expires ON boxes (expires);
                CREATE INDEX lanes_expires ON lanes (expires);
                INSERT INTO store_state (version, bytes) VALUES ({Version}, 0)
                """);
        }
        else if (version != Version)
        {
            throw new FunionException(
                FunionError.InvalidInput,
                $"{database.Name} holds boxes in format {version}, and this Funion reads format {Version}: run the newer Funion that wrote it.");
        }

        _sql.Script("COMMIT");
    }

    /// <summary>Every write lies between this and <see cref="Commit"/>. Processes that commit at once may each fill the same room.</summary>
    public void Begin(bool diskFull)
    {
        _sql.Execute(database.Begin);
        _added = 0;
        _room = diskFull ? 0 : Math.Min(database.Room(_sql), quota is null ? long.MaxValue : quota.Value - UsedBytes());
    }

    public void Commit()
    {
        // Last, since this row is the one that all processes wait for.
        if (_added != 0)
        {
            _sql.Execute("UPDATE store_state SET bytes = bytes + @p0", _added);
        }

        _sql.Execute("COMMIT");
    }

    public PutResult Put(StoredBox box)
    {
        byte[] id = box.Id.ToArray();
        long size = box.Ciphertext.Length + RowOverhead;
        if (Fits(size) && _sql.Execute(
            "INSERT INTO boxes (id, expires, size, signature, ciphertext) VALUES (@p0, @p1, @p2, @p3, @p4) ON CONFLICT (id) DO NOTHING",
            id, box.Expires.UtcTicks, size, box.Signature, box.Ciphertext) == 1)
        {
            _added += size;
            return PutResult.Stored;
        }

        if (_sql.Query(
            "SELECT expires, size, ciphertext = @p1 FROM boxes WHERE id = @p0" + database.ForUpdate,
            row => (row.GetInt64(0), row.GetInt64(1), row.GetBoolean(2)),
            id, box.Ciphertext) is not [(long expires, long oldSize, bool same)])
        {
            return PutResult.Full;
        }

        if (same || box.Ciphertext.Length > 0)
        {
            return same ? PutResult.Stored : PutResult.Conflict;
        }

        // A tombstone never ends before the box that it replaces would have.
        _sql.Execute(
            $"UPDATE boxes SET expires = @p1, size = @p2, signature = @p3, ciphertext = @p4{database.AndFreeRoom} WHERE id = @p0",
            id, Math.Max(expires, box.Expires.UtcTicks), size, box.Signature, box.Ciphertext);
        _added += size - oldSize;
        return PutResult.Stored;
    }

    public StoredBox? Get(Id32 id, DateTimeOffset now) => _sql.Query(
        "SELECT ciphertext, signature, expires FROM boxes WHERE id = @p0 AND expires > @p1",
        row => new StoredBox(id, Bytes(row, 0), Bytes(row, 1), Time(row, 2)),
        id.ToArray(), now.UtcTicks).FirstOrDefault();

    public IReadOnlyList<Id32> List(Id32 after, int limit) => _sql.Query(
        "SELECT id FROM boxes WHERE id > @p0 ORDER BY id LIMIT @p1", row => Id32.From(Bytes(row, 0)), after.ToArray(), Math.Max(0L, limit));

    public long? KeepLane(Id32 holder, byte[] lane, DateTimeOffset expires)
    {
        long size = lane.Length + RowOverhead;
        if (!Fits(size))
        {
            return null;
        }

        _added += size;
        return _sql.Number(
            "INSERT INTO lanes (expires, size, holder, lane) VALUES (@p0, @p1, @p2, @p3) RETURNING id",
            expires.UtcTicks, size, holder.ToArray(), lane);
    }

    public KeptLane? GetLane(long number) => _sql.Query(
        "SELECT holder, lane, expires FROM lanes WHERE id = @p0",
        row => new KeptLane(number, Id32.From(Bytes(row, 0)), Bytes(row, 1), Time(row, 2)),
        number).FirstOrDefault();

    public int DeleteLane(long number) => Delete("DELETE FROM lanes WHERE id = @p0 RETURNING size", number);

    /// <summary>Deletes up to <paramref name="limit"/> rows of each table.</summary>
    public int Expire(DateTimeOffset now, int limit)
    {
        return From("boxes") + From("lanes");

        int From(string table) => Delete(
            $"DELETE FROM {table} WHERE id IN "
            + $"(SELECT id FROM {table} WHERE expires <= @p0 ORDER BY expires LIMIT {limit}{database.ForUpdate}) RETURNING size",
            now.UtcTicks);
    }

    /// <inheritdoc cref="BoxDatabase.Scrub"/>
    public bool Scrub() => database.Scrub(_sql);

    public void Dispose() => _sql.Dispose();

    private static byte[] Bytes(DbDataReader row, int column) => row.GetFieldValue<byte[]>(column);

    private static DateTimeOffset Time(DbDataReader row, int column) => new(row.GetInt64(column), TimeSpan.Zero);

    private long UsedBytes() => _sql.Number("SELECT bytes FROM store_state") ?? 0;

    private bool Fits(long size) => _added + size <= _room;

    private int Delete(string sql, params ReadOnlySpan<object> arguments)
    {
        List<long> sizes = _sql.Query(sql, row => row.GetInt64(0), arguments);
        _added -= sizes.Sum();
        return sizes.Count;
    }
}
