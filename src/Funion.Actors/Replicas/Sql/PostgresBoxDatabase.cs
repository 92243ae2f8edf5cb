using System.Data.Common;
using Npgsql;

namespace Funion.Actors;

/// <summary>
/// Tables that several processes share. PostgreSQL cannot erase: a deleted row's bytes, all of them ciphertext, stay in its
/// files and its write-ahead log until the space is used again.
/// </summary>
internal sealed class PostgresBoxDatabase : BoxDatabase
{
    private readonly NpgsqlConnectionStringBuilder _server;
    private readonly string _schema;

    public PostgresBoxDatabase(string connectionString, string schema)
    {
        _schema = $"\"{schema.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        try
        {
            // An error's detail would quote Box-IDs.
            _server = new(connectionString) { Pooling = false, IncludeErrorDetail = false, Timeout = 10, CommandTimeout = 15 };
            ArgumentException.ThrowIfNullOrEmpty(_server.Host);
        }
        catch (Exception error) when (error is ArgumentException or FormatException or KeyNotFoundException)
        {
            // The cause is left out, since it may quote the password.
            throw new FunionException(
                FunionError.InvalidInput,
                "The PostgreSQL connection string is not valid: write it as Host=HOST;Database=NAME;Username=USER;Password=PASSWORD.");
        }
    }

    public override string Name => $"PostgreSQL at {_server.Host}:{_server.Port}";

    public override string Begin => "BEGIN ISOLATION LEVEL READ COMMITTED";

    public override string ForUpdate => " FOR UPDATE";

    public override string CreateState => $"""
        SELECT pg_advisory_xact_lock(hashtext('funion boxes'));
        CREATE SCHEMA IF NOT EXISTS {_schema};
        CREATE TABLE IF NOT EXISTS store_state (version bigint NOT NULL, bytes bigint NOT NULL)
        """;

    // Ciphertext does not compress, and EXTERNAL spares the attempt.
    public override string CreateTables => """
        CREATE TABLE boxes (
            id bytea PRIMARY KEY, expires bigint NOT NULL, size bigint NOT NULL, signature bytea NOT NULL, ciphertext bytea NOT NULL)
            WITH (autovacuum_vacuum_scale_factor = 0.02);
        CREATE TABLE lanes (
            id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            expires bigint NOT NULL, size bigint NOT NULL, holder bytea NOT NULL, lane bytea NOT NULL);
        ALTER TABLE boxes ALTER ciphertext SET STORAGE EXTERNAL;
        ALTER TABLE lanes ALTER lane SET STORAGE EXTERNAL
        """;

    // The server ends the transaction of a process that was cut off, whose locks would otherwise stop all the others.
    // A statement is planned once, perhaps while its table is still small, so it must not settle on reading all of it.
    public override DbConnection Connect() => SqlSession.Open(new NpgsqlConnection(_server.ConnectionString), $"""
        SET search_path = {_schema};
        SET idle_in_transaction_session_timeout = '5s';
        SET enable_seqscan = off;
        SET jit = off;
        SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
        """);

    public override bool IsDiskFull(DbException failure) => failure.SqlState == PostgresErrorCodes.DiskFull;
}
