using System.Data.Common;
using Microsoft.Data.Sqlite;

namespace Funion.Actors;

/// <param name="path">The database file, which is made if it is missing.</param>
/// <param name="reserve">Bytes of the disk that are left free: deleting rows needs room too, and so does the journal.</param>
/// <param name="pageSize">For a new file. A box fits in one page of the default, and so takes one read of the disk.</param>
internal class SqliteBoxDatabase(string path, long reserve = 64 << 20, int pageSize = 32 << 10) : BoxDatabase
{
    private const int SqliteFull = 13;

    private readonly string _path = Path.GetFullPath(path);

    public override string Name => _path;

    public override string Begin => "BEGIN IMMEDIATE";

    public override string ForUpdate => "";

    // A row that shrinks in place keeps its whole page. One that moves gives it up.
    public override string AndFreeRoom => ", rowid = (SELECT max(rowid) + 1 FROM boxes)";

    public override string CreateState => "CREATE TABLE IF NOT EXISTS store_state (version INTEGER NOT NULL, bytes INTEGER NOT NULL)";

    // The large column comes last, so that the others are read without it.
    public override string CreateTables => """
        CREATE TABLE boxes (
            id BLOB NOT NULL PRIMARY KEY, expires INTEGER NOT NULL, size INTEGER NOT NULL, signature BLOB NOT NULL, ciphertext BLOB NOT NULL);
        CREATE TABLE lanes (
            id INTEGER PRIMARY KEY AUTOINCREMENT, expires INTEGER NOT NULL, size INTEGER NOT NULL, holder BLOB NOT NULL, lane BLOB NOT NULL)
        """;

    public override DbConnection Connect()
    {
        CreatePrivately();
        SqliteConnection connection = new(new SqliteConnectionStringBuilder
        {
            DataSource = _path,
            Mode = SqliteOpenMode.ReadWrite,
            Pooling = false,
            DefaultTimeout = 5,
        }.ConnectionString);
        return SqlSession.Open(connection, $"""
            PRAGMA busy_timeout = 5000;
            PRAGMA page_size = {pageSize};
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA secure_delete = ON;
            PRAGMA temp_store = MEMORY;
            PRAGMA journal_size_limit = 33554432
            """);
    }

    public override bool IsDiskFull(DbException failure) => failure is SqliteException { SqliteErrorCode: SqliteFull };

    /// <summary>The file never shrinks, but its free pages are used again.</summary>
    public override long Room(SqlSession session) =>
        Math.Max(0, new DriveInfo(_path).AvailableFreeSpace - reserve)
        + (session.Number("PRAGMA freelist_count") * session.Number("PRAGMA page_size") ?? 0);

    /// <summary>Deleted rows were zeroed, but their old pages are in the file and the write-ahead log until this.</summary>
    public override bool Scrub(SqlSession session) => session.Number("PRAGMA wal_checkpoint(TRUNCATE)") == 0;

    /// <summary>SQLite gives its side files the mode of the main one.</summary>
    private void CreatePrivately()
    {
        // Closing any descriptor of a file drops this process's locks on it, so a file that exists is never opened here.
        if (File.Exists(_path))
        {
            return;
        }

        Directory.CreateDirectory(Path.GetDirectoryName(_path)!);
        FileStreamOptions options = new() { Mode = FileMode.OpenOrCreate, Access = FileAccess.Write, Share = FileShare.ReadWrite };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        File.Open(_path, options).Dispose();
    }
}
