using System.Data.Common;
using Funion.Actors;
using static Funion.Network.Tests.Databases;

namespace Funion.Network.Tests;

public sealed class SqliteFileTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string File => _folder["boxes.db"];

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Expired_tombstoned_and_delivered_bytes_are_in_none_of_the_files()
    {
        using var store = SqlBoxStore.OpenSqlite(File);
        var (expired, tombstoned, lane, live) = (Box(1, hours: 1), Box(2), Box(3), Box(4));
        await Task.WhenAll(store.PutAsync(expired), store.PutAsync(tombstoned), store.PutAsync(live));
        var row = await store.KeepLaneAsync(default, lane.Ciphertext, lane.Expires);
        await store.ExpireAsync(Noon);
        Assert.All([expired, tombstoned, lane, live], box => Assert.True(IsOnDisk(box.Ciphertext)));

        await Task.WhenAll(store.PutAsync(Tombstone(2)), store.DeleteLaneAsync(row.Value));
        await store.ExpireAsync(Noon.AddHours(1));
        Assert.Equal([false, false, false, true], new[] { expired, tombstoned, lane, live }.Select(box => IsOnDisk(box.Ciphertext)));
        Assert.False(IsOnDisk(expired.Id.ToArray()));
    }

    [Fact]
    public async Task A_file_that_cannot_grow_refuses_writes_serves_reads_and_recovers_as_boxes_expire()
    {
        using var store = SqlBoxStore.Open(new SmallDisk(File), null);

        // The first lane takes the page that its table was made with.
        Assert.NotNull(await store.KeepLaneAsync(default, new byte[BoxSize], Noon.AddHours(3)));
        var results = new List<PutResult>();
        for (var number = 0; number < 20; number++)
        {
            results.Add(await store.PutAsync(Box(number)));
        }

        Assert.Equal([PutResult.Stored, PutResult.Full], results.Distinct());
        Assert.Null(await store.KeepLaneAsync(default, new byte[BoxSize], Noon));
        Assert.Equal(PutResult.Stored, await store.PutAsync(Box(0)));
        await AssertHolds(store, Box(0));
        Assert.Equal(PutResult.Stored, await store.PutAsync(Tombstone(1)));
        Assert.Equal(results.Count(result => result == PutResult.Stored), await store.ExpireAsync(Noon.AddHours(2)));
        Assert.Equal(PutResult.Stored, await store.PutAsync(Box(19)));
    }

    [Fact]
    public async Task A_tombstone_gives_up_the_room_of_its_box()
    {
        using var store = SqlBoxStore.Open(new SmallDisk(File), null);
        for (var number = 0; number < 40; number++)
        {
            Assert.Equal(PutResult.Stored, await store.PutAsync(Box(number + 1)));
            Assert.Equal(PutResult.Stored, await store.PutAsync(Tombstone(number)));
        }

        await AssertHolds(store, Box(40));
        await AssertHolds(store, Tombstone(1));
    }

    [Fact]
    public async Task The_last_of_the_disk_is_left_free_and_the_room_of_expired_boxes_is_used_again()
    {
        using (var roomy = SqlBoxStore.OpenSqlite(File))
        {
            await Task.WhenAll(roomy.PutAsync(Box(1)), roomy.PutAsync(Box(2)));
        }

        using var store = SqlBoxStore.Open(new SqliteBoxDatabase(File, reserve: long.MaxValue), null);
        Assert.Equal(PutResult.Full, await store.PutAsync(Box(3)));
        await store.ExpireAsync(Noon.AddHours(2));
        Assert.Equal(PutResult.Stored, await store.PutAsync(Box(3)));
    }

    [Fact]
    public async Task Only_the_owner_can_read_the_files_and_a_closed_store_takes_no_calls()
    {
        var store = SqlBoxStore.OpenSqlite(File);
        await store.PutAsync(Box(1));
        Assert.All(Directory.GetFiles(_folder.Path), file => Assert.True(
            OperatingSystem.IsWindows() || System.IO.File.GetUnixFileMode(file) == (UnixFileMode.UserRead | UnixFileMode.UserWrite)));

        store.Dispose();
        await Assert.ThrowsAsync<FunionException>(() => store.PutAsync(Box(2)));
    }

    [Fact]
    public void A_file_of_another_kind_is_named_and_left_alone()
    {
        var text = string.Concat(Enumerable.Repeat("These are my notes. ", 100));
        System.IO.File.WriteAllText(File, text);

        Assert.StartsWith($"Cannot keep boxes in {File}", Assert.Throws<FunionException>(() => SqlBoxStore.OpenSqlite(File)).Message);
        Assert.Equal(text, System.IO.File.ReadAllText(File));
        Assert.Throws<FunionException>(() => SqlBoxStore.OpenSqlite(_folder.Path));
    }

    /// <summary>A row is spread over pages, so any piece of it counts.</summary>
    private bool IsOnDisk(byte[] bytes) => Directory.GetFiles(_folder.Path).Select(System.IO.File.ReadAllBytes)
        .Any(file => bytes.Chunk(32).Any(piece => file.AsSpan().IndexOf(piece) >= 0));

    /// <summary>Past this limit SQLite fails just as on a full disk.</summary>
    private sealed class SmallDisk(string path) : SqliteBoxDatabase(path)
    {
        public override DbConnection Connect() => SqlSession.Open(base.Connect(), "PRAGMA max_page_count = 16");
    }
}
