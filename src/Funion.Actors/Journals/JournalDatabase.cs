using LinqToDB;
using Microsoft.Data.Sqlite;

namespace Funion.Actors;

/// <summary>Where Akka.Persistence.Sql keeps a node's journals.</summary>
internal sealed record JournalDatabase(string Provider, string ConnectionString)
{
    /// <summary>A file that no other process writes.</summary>
    public static JournalDatabase Sqlite(string path) =>
        new(ProviderName.SQLiteMS, new SqliteConnectionStringBuilder { DataSource = path }.ToString());

    public static JournalDatabase Postgres(string connectionString) => new(ProviderName.PostgreSQL95, connectionString);

    /// <summary>Called before the first use. SQLite starts with a rollback journal, under which a reader blocks the writer.</summary>
    public void Prepare()
    {
        if (Provider == ProviderName.SQLiteMS)
        {
            using SqliteConnection connection = new(ConnectionString);
            connection.Open();
            using SqliteCommand command = new("PRAGMA journal_mode = WAL", connection);
            command.ExecuteNonQuery();
        }
    }

    /// <summary>Called after the last use, so that no pooled connection keeps the file open.</summary>
    public void Release()
    {
        if (Provider == ProviderName.SQLiteMS)
        {
            using SqliteConnection connection = new(ConnectionString);
            SqliteConnection.ClearPool(connection);
        }
    }

    /// <summary>A connection string may hold a password.</summary>
    public override string ToString() => Provider;
}
