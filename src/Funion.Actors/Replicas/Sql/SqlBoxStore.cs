using System.Data.Common;
using System.Net.Sockets;
using Funion.Crypto;

namespace Funion.Actors;

/// <summary>A replica's boxes and kept lanes in SQL. Reads have connections of their own, so they never wait for a commit.</summary>
internal sealed class SqlBoxStore : IBoxStore, IDisposable
{
    /// <summary>Expiry goes in steps this small, so that writes get their turn in between.</summary>
    private const int RowsPerExpiry = 128;

    /// <summary>Readers mostly wait for the disk or the server, so their number does not follow the cores.</summary>
    private const int Readers = 8;

    private readonly SqlWorkers _writer;
    private readonly SqlWorkers _readers;

    private SqlBoxStore(BoxDatabase database, long? quota)
    {
        _writer = new SqlWorkers(database, quota, "funion-box-write", threads: 1);
        _readers = new SqlWorkers(database, quota, "funion-box-read", threads: Readers);
    }

    /// <param name="path">The database file, which is made if it is missing.</param>
    /// <param name="quota">The most that boxes and lanes may take, in bytes.</param>
    public static SqlBoxStore OpenSqlite(string path, long? quota = null) => Open(new SqliteBoxDatabase(path), quota);

    /// <param name="connectionString">In Npgsql's form.</param>
    /// <param name="quota">The most that boxes and lanes may take, in bytes, over all processes.</param>
    /// <param name="schema">Holds the tables. Replicas that share a database each need their own.</param>
    public static SqlBoxStore OpenPostgres(string connectionString, long? quota = null, string schema = "funion") =>
        Open(new PostgresBoxDatabase(connectionString, schema), quota);

    /// <exception cref="FunionException">The database cannot be reached, or holds something else.</exception>
    public static SqlBoxStore Open(BoxDatabase database, long? quota)
    {
        try
        {
            using BoxTables tables = new(database, quota);
            tables.CreateOrCheck();
        }
        catch (Exception error) when (error is DbException or IOException or SocketException or UnauthorizedAccessException)
        {
            throw new FunionException(
                FunionError.Unavailable,
                $"Cannot keep boxes in {database.Name} ({error.Message.Split('\n')[0].Trim().TrimEnd('.')}): "
                + "check that the setting names the right database, and that this node may write to it.",
                error);
        }

        return new SqlBoxStore(database, quota);
    }

    public Task<PutResult> PutAsync(StoredBox box) => Write(tables => tables.Put(box), whenFull: () => PutResult.Full);

    public Task<StoredBox?> GetAsync(Id32 id, DateTimeOffset now) => Read(tables => tables.Get(id, now));

    public Task<IReadOnlyList<Id32>> ListAsync(Id32 after, int limit) => Read(tables => tables.List(after, limit));

    public Task<long?> KeepLaneAsync(Id32 holder, byte[] lane, DateTimeOffset expires) =>
        Write(tables => tables.KeepLane(holder, lane, expires), whenFull: () => null);

    public Task<KeptLane?> GetLaneAsync(long row) => Read(tables => tables.GetLane(row));

    public Task DeleteLaneAsync(long row) => Write(tables => tables.DeleteLane(row));

    /// <summary>Also erases the traces of tombstoned boxes and delivered lanes.</summary>
    public async Task<int> ExpireAsync(DateTimeOffset now)
    {
        int total = 0;
        for (int step = RowsPerExpiry; step >= RowsPerExpiry; total += step)
        {
            step = await Write(tables => tables.Expire(now, RowsPerExpiry)).ConfigureAwait(false);
        }

        await _writer.Submit(new SqlWork<bool>(tables => tables.Scrub())).ConfigureAwait(false);
        return total;
    }

    public void Dispose()
    {
        _readers.Dispose();
        _writer.Dispose();
    }

    private Task<T> Read<T>(Func<BoxTables, T> read) => _readers.Submit(new SqlWork<T>(read));

    private Task<T> Write<T>(Func<BoxTables, T> write, Func<T>? whenFull = null) =>
        _writer.Submit(new SqlWork<T>(write, whenFull) { Writes = true });
}
