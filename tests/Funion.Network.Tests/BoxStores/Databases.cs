using System.Reflection;
using Funion.Actors;
using Funion.Crypto;
using Xunit.Sdk;

namespace Funion.Network.Tests;

/// <summary>Runs a theory on SQLite and, where it is installed, on PostgreSQL.</summary>
internal sealed class OnEachDatabaseAttribute : DataAttribute
{
    public override IEnumerable<object[]> GetData(MethodInfo testMethod) =>
        PostgresFactAttribute.SkipWithoutPostgres is null ? [["sqlite"], ["postgres"]] : [["sqlite"]];
}

/// <summary>Empty databases for the tests of one class, and boxes to put in them.</summary>
public sealed class Databases : IDisposable
{
    public const int BoxSize = 30_016;
    public static readonly DateTimeOffset Noon = new(2030, 1, 1, 12, 0, 0, TimeSpan.Zero);

    private readonly TempFolder _folder = new();
    private readonly Lazy<PostgresServer> _postgres = new(PostgresServer.Start);
    private int _count;

    internal PostgresServer Postgres => _postgres.Value;

    internal static StoredBox Box(int number, int variant = 0, double hours = 2)
    {
        var random = new Random((number * 16) + variant);
        var box = new StoredBox(Id32.Sha256(BitConverter.GetBytes(number)), new byte[BoxSize], new byte[64], Noon.AddHours(hours));
        random.NextBytes(box.Ciphertext);
        random.NextBytes(box.Signature);
        return box;
    }

    internal static StoredBox Tombstone(int number, double hours = 2) => Box(number, variant: 15, hours) with { Ciphertext = [] };

    internal static async Task AssertHolds(IBoxStore store, StoredBox expected)
    {
        var found = await store.GetAsync(expected.Id, Noon);
        Assert.Equal((expected.Id, expected.Expires), (found?.Id, found?.Expires));
        Assert.Equal(expected.Ciphertext, found.Ciphertext);
        Assert.Equal(expected.Signature, found.Signature);
    }

    internal static void Execute(BoxDatabase database, string sql)
    {
        using var session = new SqlSession(database.Connect());
        session.Script(sql);
    }

    internal BoxDatabase New(string kind) => kind == "sqlite"
        ? new SqliteBoxDatabase(_folder[$"{++_count}.db"])
        : new PostgresBoxDatabase(Postgres.ConnectionString, $"Replica \"{++_count}\"");

    internal SqlBoxStore Open(string kind, long? quota = null) => SqlBoxStore.Open(New(kind), quota);

    public void Dispose()
    {
        _folder.Dispose();
        if (_postgres.IsValueCreated)
        {
            Postgres.Dispose();
        }
    }
}
