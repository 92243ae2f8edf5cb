using Funion.Actors;
using Funion.Crypto;
using static Funion.Network.Tests.Databases;

namespace Funion.Network.Tests;

public sealed class SqlBoxStoreTests(Databases databases) : IClassFixture<Databases>
{
    private const long Row = BoxSize + BoxTables.RowOverhead;
    private static readonly Id32 Holder = new(7, 7);

    [Theory, OnEachDatabase]
    public async Task A_box_is_written_once_and_a_repeat_does_not_extend_its_life(string kind)
    {
        using var store = databases.Open(kind);
        Assert.Null(await store.GetAsync(Box(1).Id, Noon));

        Assert.Equal(
            [PutResult.Stored, PutResult.Stored, PutResult.Conflict],
            await Task.WhenAll(store.PutAsync(Box(1)), store.PutAsync(Box(1, hours: 9)), store.PutAsync(Box(1, variant: 1))));
        await AssertHolds(store, Box(1));
        Assert.NotNull(await store.GetAsync(Box(1).Id, Box(1).Expires.AddTicks(-1)));
        Assert.Null(await store.GetAsync(Box(1).Id, Box(1).Expires));
    }

    [Theory, OnEachDatabase]
    public async Task A_tombstone_replaces_a_box_or_forestalls_it_and_nothing_replaces_a_tombstone(string kind)
    {
        using var store = databases.Open(kind);
        await store.PutAsync(Box(1));
        foreach (var tombstone in new[] { Tombstone(1, hours: 1), Tombstone(2), Tombstone(1, hours: 9) })
        {
            Assert.Equal(PutResult.Stored, await store.PutAsync(tombstone));
        }

        foreach (var number in new[] { 1, 2 })
        {
            Assert.Equal(PutResult.Conflict, await store.PutAsync(Box(number)));
            await AssertHolds(store, Tombstone(number));
        }
    }

    [Theory, OnEachDatabase]
    public async Task Ids_are_listed_in_order_a_page_at_a_time(string kind)
    {
        using var store = databases.Open(kind);
        var boxes = Enumerable.Range(0, 50).Select(number => Tombstone(number)).ToList();
        await Task.WhenAll(boxes.Select(store.PutAsync));
        var ids = boxes.Select(box => box.Id).Order().ToList();

        Assert.Equal(ids[..30], await store.ListAsync(default, 30));
        Assert.Equal(ids[30..], await store.ListAsync(ids[29], 30));
        Assert.Empty(await store.ListAsync(ids[^1], 30));
    }

    [Theory, OnEachDatabase]
    public async Task Boxes_and_lanes_outlive_the_process_and_a_lanes_row_is_never_used_again(string kind)
    {
        var database = databases.New(kind);
        long kept, deleted;
        using (var first = SqlBoxStore.Open(database, null))
        {
            await first.PutAsync(Box(1));
            kept = (await first.KeepLaneAsync(Holder, [1, 2, 3], Noon)).Value;
            deleted = (await first.KeepLaneAsync(Holder, [4], Noon)).Value;
            await first.DeleteLaneAsync(deleted);
        }

        using var store = SqlBoxStore.Open(database, null);
        await AssertHolds(store, Box(1));
        var lane = await store.GetLaneAsync(kept);
        Assert.Equal((kept, Holder, Noon, "010203"), (lane.Row, lane.Holder, lane.Expires, Convert.ToHexString(lane.Lane)));
        Assert.True(await store.KeepLaneAsync(Holder, [5], Noon) > deleted);
        Assert.Null(await store.GetLaneAsync(deleted));
    }

    [Theory, OnEachDatabase]
    public async Task Expired_rows_leave_the_tables_and_others_stay(string kind)
    {
        using var store = databases.Open(kind);
        await Task.WhenAll(Enumerable.Range(0, 301).Select(number => store.PutAsync(Box(number, hours: number == 0 ? 2 : 1))));
        var old = await store.KeepLaneAsync(Holder, [1], Noon);
        var young = await store.KeepLaneAsync(Holder, [2], Noon.AddHours(2));

        Assert.Equal(301, await store.ExpireAsync(Noon.AddHours(1)));
        Assert.Equal([Box(0).Id], await store.ListAsync(default, 1000));
        Assert.Null(await store.GetLaneAsync(old.Value));
        Assert.NotNull(await store.GetLaneAsync(young.Value));
        Assert.Equal(0, await store.ExpireAsync(Noon.AddHours(1)));
    }

    [Theory, OnEachDatabase]
    public async Task At_its_quota_a_store_refuses_new_rows_serves_the_rest_and_recovers_as_rows_leave(string kind)
    {
        using var store = databases.Open(kind, quota: 3 * Row);
        var results = await Task.WhenAll(Enumerable.Range(0, 5).Select(number => store.PutAsync(Box(number))));

        Assert.Equal([PutResult.Stored, PutResult.Stored, PutResult.Stored, PutResult.Full, PutResult.Full], results);
        Assert.Null(await store.KeepLaneAsync(Holder, [1], Noon));
        Assert.Equal(PutResult.Full, await store.PutAsync(Tombstone(9)));
        Assert.Equal(PutResult.Stored, await store.PutAsync(Box(0)));
        await AssertHolds(store, Box(2));

        Assert.Equal(PutResult.Stored, await store.PutAsync(Tombstone(0)));
        await store.DeleteLaneAsync((await store.KeepLaneAsync(Holder, new byte[20_000], Noon)).Value);
        Assert.Equal(3, await store.ExpireAsync(Noon.AddHours(2)));
        Assert.Equal(results, await Task.WhenAll(Enumerable.Range(10, 5).Select(number => store.PutAsync(Box(number)))));
    }

    [Theory, OnEachDatabase]
    public async Task Processes_that_race_for_the_same_ids_agree_on_one_box_for_each(string kind)
    {
        var database = databases.New(kind);

        // Processes may all start at once on an empty PostgreSQL. A SQLite file is made by one.
        using (var first = kind == "sqlite" ? SqlBoxStore.Open(database, null) : null)
        {
            var stores = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Task.Run(() => SqlBoxStore.Open(database, null))));
            var races = Enumerable.Range(0, 40)
                .Select(number => Task.WhenAll(stores.Select((store, process) => store.PutAsync(Box(number, process))))).ToList();
            foreach (var (number, results) in (await Task.WhenAll(races)).Index())
            {
                Assert.Equal([PutResult.Stored, PutResult.Conflict, PutResult.Conflict], results.Order());
                await AssertHolds(stores[number % 3], Box(number, Array.IndexOf(results, PutResult.Stored)));
            }

            Assert.Equal(40, (await Task.WhenAll(stores.Select(store => store.ExpireAsync(Noon.AddHours(2))))).Sum());
            Array.ForEach(stores, store => store.Dispose());
        }
    }

    [Theory, OnEachDatabase]
    public async Task While_writes_are_held_up_their_queue_is_bounded_and_reads_go_on(string kind)
    {
        var database = databases.New(kind);
        using var store = SqlBoxStore.Open(database, null);
        await store.PutAsync(Box(0));
        List<Task<PutResult>> puts;
        using (var other = new SqlSession(database.Connect()))
        {
            other.Script(kind == "postgres" ? "SET idle_in_transaction_session_timeout = 0" : "SELECT 1");
            other.Script($"{database.Begin}; UPDATE store_state SET bytes = bytes");
            puts = [.. Enumerable.Range(1, 2 * SqlWorkers.Capacity).Select(n => store.PutAsync(new(new(0, (uint)n), [1], [2], Noon)))];

            Assert.Equal(PutResult.Full, await puts.First(put => put.IsCompleted));
            await AssertHolds(store, Box(0));
            Assert.False(puts[0].IsCompleted);
        }

        var stored = (await Task.WhenAll(puts)).Count(result => result == PutResult.Stored);
        Assert.InRange(stored, SqlWorkers.Capacity, SqlWorkers.Capacity + 128);
        Assert.Equal(stored + 1, (await store.ListAsync(default, 5000)).Count);
    }

    [Theory, OnEachDatabase]
    public void Tables_of_a_newer_format_are_refused(string kind)
    {
        var database = databases.New(kind);
        SqlBoxStore.Open(database, null).Dispose();
        Execute(database, "UPDATE store_state SET version = 2");

        Assert.Contains("format 2", Assert.Throws<FunionException>(() => SqlBoxStore.Open(database, null)).Message);
    }

    [PostgresFact]
    public async Task Calls_fail_while_PostgreSQL_is_down_and_every_stored_box_is_there_after_its_crash()
    {
        var database = databases.New("postgres");
        using var store = SqlBoxStore.Open(database, null);
        using var idle = SqlBoxStore.Open(database, null);
        await Task.WhenAll(Enumerable.Range(0, 20).Select(number => store.PutAsync(Box(number))));
        await idle.PutAsync(Box(20));
        databases.Postgres.Stop();
        try
        {
            await Assert.ThrowsAsync<FunionException>(() => store.PutAsync(Box(21)));
            await Assert.ThrowsAsync<FunionException>(() => store.GetAsync(Box(1).Id, Noon));
            var refusal = Assert.Throws<FunionException>(() => SqlBoxStore.Open(database, null));
            Assert.StartsWith($"Cannot keep boxes in PostgreSQL at 127.0.0.1:{databases.Postgres.Port}", refusal.Message);
        }
        finally
        {
            databases.Postgres.Resume();
        }

        Assert.Equal(PutResult.Stored, await idle.PutAsync(Box(21)));
        await Task.WhenAll(Enumerable.Range(0, 22).Select(number => AssertHolds(store, Box(number))));
    }

    [PostgresFact]
    public async Task A_process_that_falls_silent_inside_a_transaction_holds_the_others_up_only_for_a_while()
    {
        var database = databases.New("postgres");
        using var store = SqlBoxStore.Open(database, null);
        using var silent = new BoxTables(database, null);
        silent.Begin(diskFull: false);
        silent.Put(Box(1, variant: 1));

        Assert.Equal(PutResult.Stored, await store.PutAsync(Box(1)));
        await AssertHolds(store, Box(1));
    }

    [PostgresFact]
    public async Task When_PostgreSQL_reports_a_full_disk_writes_are_refused_and_reads_served()
    {
        var database = databases.New("postgres");
        using var store = SqlBoxStore.Open(database, null);
        await store.PutAsync(Box(1));
        Execute(database, """
            CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
            CREATE TRIGGER no_room BEFORE INSERT ON boxes EXECUTE FUNCTION no_room()
            """);

        Assert.Equal([PutResult.Stored, PutResult.Full], await Task.WhenAll(store.PutAsync(Box(1)), store.PutAsync(Box(2))));
        await AssertHolds(store, Box(1));
        Execute(database, "DROP TRIGGER no_room ON boxes");
        Assert.Equal(PutResult.Stored, await store.PutAsync(Box(2)));
    }

    [Theory]
    [InlineData("postgres://funion:hunter2@127.0.0.1/boxes")]
    [InlineData("Hots=127.0.0.1;Password=hunter2")]
    [InlineData("Host=127.0.0.1;Port=many;Password=hunter2")]
    [InlineData("")]
    public void A_bad_connection_string_is_refused_without_showing_it(string connectionString)
    {
        var error = Assert.Throws<FunionException>(() => SqlBoxStore.OpenPostgres(connectionString));

        Assert.Contains("Host=HOST", error.Message);
        Assert.DoesNotContain("hunter2", error.ToString());
    }
}
