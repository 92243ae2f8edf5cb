using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static Funion.Actors.PacketVerdict;
using static Funion.Network.Tests.KeyRingTests;

namespace Funion.Network.Tests;

public sealed class FileKeyStoreTests : IDisposable
{
    private static readonly Id32 Boot = new(1, 1);
    private readonly TempFolder _folder = new();
    private readonly SeededRandom _random = new(2);
    private readonly Stack<IDisposable> _open = [];

    public void Dispose()
    {
        _open.ToList().ForEach(item => item.Dispose());
        _folder.Dispose();
    }

    [Theory]
    [InlineData("nothing", (int)Replayed)]
    [InlineData("reboot", (int)Invalid)]
    [InlineData("delete", (int)Invalid)]
    [InlineData("empty", (int)Invalid)]
    [InlineData("tear", (int)Invalid)]
    public void What_a_killed_process_leaves_never_passes_a_packet_again(string then, int expected)
    {
        var ring = Start("live", Boot);
        var (key, packets) = (MixKey(ring, First), new List<byte[]>());
        for (var i = 0; i < 20; i++)
        {
            packets.Add(Packet(Sphinx, key, _random));
            Assert.Equal(Accepted, Pass(ring, packets[^1]));
        }

        var tags = Directory.GetFiles(Copy("live", "left"), "*.tags").Single();
        Action change = then switch
        {
            "delete" => () => File.Delete(tags),
            "empty" => () => File.WriteAllBytes(tags, []),
            "tear" => () => File.WriteAllBytes(tags, File.ReadAllBytes(tags)[..^3]),
            _ => () => Assert.True(File.Exists(tags)),
        };
        change();
        var restarted = Start("left", then == "reboot" ? new Id32(2, 2) : Boot);
        Assert.All(packets, packet => Assert.Equal((PacketVerdict)expected, Pass(restarted, packet)));
        Assert.Equal(then == "nothing" ? Accepted : Invalid, Pass(restarted, Packet(Sphinx, key, _random)));
    }

    [Fact]
    public void Tags_cut_after_an_orderly_stop_retire_the_key()
    {
        var ring = Start("live", Boot);
        var packet = Packet(Sphinx, MixKey(ring, First), _random);
        Pass(ring, packet);
        ring.Dispose();
        var tags = Directory.GetFiles(Copy("live", "left"), "*.tags").Single();
        File.WriteAllBytes(tags, File.ReadAllBytes(tags)[..^8]);
        Assert.Equal(Invalid, Pass(Start("left", Boot), packet));
    }

    [Fact]
    public void Files_are_private_and_an_erased_key_is_in_none_of_them()
    {
        var ring = Start("live", Boot);
        Pass(ring, Packet(Sphinx, MixKey(ring, First), _random));
        using var saved = KeyFile.LoadOrCreate((IKeyStore)_open.Last(), First.Start, _random);
        byte[][] secrets = [saved.Keys.Single().Seed.Span.ToArray(), saved.Ratchet.State.Span.ToArray()];
        Assert.All(secrets, secret => Assert.Contains(Contents(), bytes => bytes.AsSpan().IndexOf(secret) >= 0));
        using var oldFile = new FileStream(_folder["live/epoch-keys"], FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        if (!OperatingSystem.IsWindows())
        {
            foreach (var file in Directory.GetFiles(_folder["live"]))
            {
                Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(file));
            }
        }

        ring.Advance(First.Next.Next, TimeSpan.Zero);
        Assert.All(secrets, secret => Assert.DoesNotContain(Contents(), bytes => bytes.AsSpan().IndexOf(secret) >= 0));
        Assert.Empty(Directory.GetFiles(_folder["live"], "*.tags"));
        var freed = new byte[oldFile.Length];
        oldFile.ReadExactly(freed);
        Assert.All(freed, value => Assert.Equal(0, value));

        List<byte[]> Contents() => [.. Directory.GetFiles(_folder["live"]).Select(File.ReadAllBytes)];
    }

    [Fact]
    public void Copies_of_a_prepared_folder_share_their_keys()
    {
        FileKeyStore.Prepare(_folder["one"], First.Start, _random);
        Copy("one", "two");
        FileKeyStore.Prepare(_folder["two"], First.Start, _random);
        Assert.Equal(MixKey(Start("one", Boot, NodeRole.StorageCourier), First), MixKey(Start("two", Boot, NodeRole.StorageCourier), First));
    }

    [Theory]
    [InlineData(4)]
    [InlineData(20)]
    public void A_key_file_that_is_damaged_or_of_another_version_is_named_and_left_alone(int offset)
    {
        FileKeyStore.Prepare(_folder["one"], First.Start, _random);
        var path = Path.Combine(_folder["one"], "epoch-keys");
        var bytes = File.ReadAllBytes(path);
        bytes[offset] ^= 2;
        File.WriteAllBytes(path, bytes);
        Assert.Contains(path, Assert.Throws<FunionException>(() => Start("one", Boot)).Message);
        Assert.Equal(bytes, File.ReadAllBytes(path));
    }

    private string Copy(string from, string to)
    {
        Directory.CreateDirectory(_folder[to]);
        Directory.GetFiles(_folder[from]).ToList().ForEach(file => File.Copy(file, Path.Combine(_folder[to], Path.GetFileName(file))));
        return _folder[to];
    }

    private KeyRing Start(string name, Id32 boot, NodeRole role = NodeRole.Mix)
    {
        var store = new FileKeyStore(_folder[name], boot);
        _open.Push(store);
        var ring = new KeyRing(role, Identity, store, CipherSuite.Real, _random, First.Start);
        _open.Push(ring);
        ring.Advance(First, TimeSpan.Zero);
        return ring;
    }
}
