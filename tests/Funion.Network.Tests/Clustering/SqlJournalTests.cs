using Funion.Actors;
using Funion.Crypto;
using Microsoft.Data.Sqlite;

namespace Funion.Network.Tests;

public class SqlJournalTests
{
    private static readonly Id32 Owner = new(1, 0);

    [Fact]
    public async Task Entries_outlast_the_process_and_compaction_erases_the_old_ones()
    {
        using var folder = new TempFolder();
        var database = JournalDatabase.Sqlite(folder["a \"b\" é.db"]);
        await using var members = new Members();
        var host = await members.Join(database: database);
        var journal = host.JournalsOf(Owner).Open("votes");

        await Task.WhenAll(Enumerable.Range(0, 20).Select(number => journal.AppendAsync([(byte)number, .. new byte[10_000]])));
        Assert.Equal(Enumerable.Range(0, 20), (await journal.ReadAsync()).Select(entry => (int)entry[0]));
        await journal.CompactAsync([[7], []]);
        await journal.AppendAsync([8, 9]);
        await host.DisposeAsync();

        var again = await members.Join(database: database);
        Assert.Equal([[7], [], [8, 9]], await again.JournalsOf(Owner).Open("votes").ReadAsync());
        Assert.Empty(await again.JournalsOf(Owner).Open("other").ReadAsync());
        Assert.Empty(await again.JournalsOf(new Id32(2, 0)).Open("votes").ReadAsync());
        using var connection = new SqliteConnection(database.ConnectionString);
        connection.Open();
        using var size = new SqliteCommand("SELECT SUM(LENGTH(message)) FROM journal", connection);
        Assert.InRange((long)size.ExecuteScalar(), 1, 100);
    }

    [PostgresFact]
    public async Task A_journal_fails_while_its_database_is_away_even_at_first_use_and_then_works()
    {
        using var server = PostgresServer.Start();
        await using var members = new Members();
        var host = await members.Join(database: JournalDatabase.Postgres(server.ConnectionString));
        var journal = host.JournalsOf(Owner).Open("owed");

        foreach (var number in new byte[] { 1, 2 })
        {
            server.Stop();
            await Assert.ThrowsAsync<IOException>(() => journal.AppendAsync([0]));
            server.Resume();
            await Members.Until(() => journal.AppendAsync([number]).ContinueWith(append => append.Exception is null));
        }

        Assert.Equal([[1], [2]], await journal.ReadAsync());
    }
}
