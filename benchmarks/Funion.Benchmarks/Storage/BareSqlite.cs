using Funion.Actors;
using Funion.Crypto;

namespace Funion.Benchmarks;

/// <summary>The baseline: one connection with the store's own durability settings, one index, one row a commit, and no checks.</summary>
internal sealed class BareSqlite : IDisposable
{
    private readonly SqlSession _session;

    public BareSqlite(string path)
    {
        // SQLite's own page size, which is the fastest for one row a commit.
        _session = new SqlSession(new SqliteBoxDatabase(path, pageSize: 4096).Connect());
        _session.Script("CREATE TABLE boxes (id BLOB PRIMARY KEY, signature BLOB, ciphertext BLOB)");
    }

    public Task WriteAsync(IEnumerable<Box> boxes) => Task.Factory.StartNew(
        () =>
        {
            foreach (Box box in boxes)
            {
                _session.Execute("INSERT INTO boxes VALUES (@p0, @p1, @p2)", box.Id.ToArray(), box.Signature, box.Ciphertext);
            }
        },
        CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    public void Dispose() => _session.Dispose();
}
