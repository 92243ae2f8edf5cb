using System.Collections.Concurrent;
using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static Funion.Actors.PacketVerdict;

namespace Funion.Network.Tests;

public sealed class KeyRingTests
{
    internal static readonly EpochSpan First = EpochSpan.At(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero), TimeSpan.FromMinutes(20));
    internal static readonly ISphinx Sphinx = CipherSuite.Real.Sphinx(PacketProfile.X25519, 256);
    internal static readonly KeyPair Identity = Signing.DeriveKeyPair(new byte[32]);
    private readonly SeededRandom _random = new(1);
    private readonly MemoryKeyStore _store = new();

    internal static byte[] Packet(ISphinx sphinx, byte[] key, IRandom random)
    {
        var packet = new byte[sphinx.Geometry.PacketSize];
        sphinx.BuildPacket([new PathHop(default, key, new HopCommands(Recipient: new Id32(1, 1)))], [], [], random, packet);
        return packet;
    }

    internal static PacketVerdict Pass(KeyRing ring, byte[] packet) => ring.Unwrap(Sphinx, packet.ToArray(), out _);

    internal static byte[] MixKey(KeyRing ring, EpochSpan epoch) => ring.Publish(epoch, PacketProfile.X25519).Value.MixKey;

    [Theory]
    [InlineData((int)NodeRole.Mix)]
    [InlineData((int)NodeRole.StorageCourier)]
    public void The_previous_current_and_next_keys_work_and_older_ones_are_gone(int role)
    {
        using var ring = Start((NodeRole)role, _store, First);
        var keys = Enumerable.Range(0, 3).Select(ahead => MixKey(ring, After(ahead))).ToList();
        Assert.Equal([Accepted, Accepted, Invalid], keys.Select(key => Pass(ring, Packet(key))));
        ring.Advance(After(1), TimeSpan.Zero);
        Assert.Equal([Accepted, Accepted, Accepted], keys.Select(key => Pass(ring, Packet(key))));
        ring.Advance(After(2), TimeSpan.Zero);
        Assert.Equal([Invalid, Accepted, Accepted], keys.Select(key => Pass(ring, Packet(key))));

        // Whoever takes the disk and sets the clock back gets no further.
        using var stolen = Start((NodeRole)role, _store.Copy(), First);
        Assert.Equal([Invalid, Accepted], keys.Take(2).Select(key => Pass(stolen, Packet(key))));
        Assert.Null(_store.OpenTags($"1200-{First.Number}"));
        Assert.NotNull(_store.OpenTags($"1200-{First.Number + 1}"));
    }

    [Fact]
    public void A_packet_passes_once_across_an_epoch_change_and_restarts()
    {
        using var ring = Start(NodeRole.Mix, _store, First);
        var packet = Packet(MixKey(ring, First));
        Assert.Equal([Accepted, Replayed], new[] { Pass(ring, packet), Pass(ring, packet) });
        ring.Advance(After(1), TimeSpan.Zero);
        Assert.Equal(Replayed, Pass(ring, packet));
        using var restarted = Start(NodeRole.Mix, _store.Copy(), After(1));
        Assert.Equal(Replayed, Pass(restarted, packet));
    }

    [Fact]
    public void Of_many_threads_with_the_same_packets_one_passes_each()
    {
        using var ring = Start(NodeRole.Mix, _store, First);
        var packets = Enumerable.Range(0, 200).Select(_ => Packet(MixKey(ring, First))).ToList();
        var verdicts = new ConcurrentBag<PacketVerdict>();
        Parallel.For(0, 4, _ => packets.ForEach(packet => verdicts.Add(Pass(ring, packet))));
        Assert.Equal((200, 600), (verdicts.Count(verdict => verdict == Accepted), verdicts.Count(verdict => verdict == Replayed)));
    }

    [Theory]
    [InlineData((int)NodeRole.Mix)]
    [InlineData((int)NodeRole.StorageCourier)]
    public void After_a_loss_of_power_a_used_key_is_retired_for_good_and_an_unused_one_is_not(int role)
    {
        using var ring = Start((NodeRole)role, _store, First);
        var (packet, next) = (Packet(MixKey(ring, First)), MixKey(ring, After(1)));
        Pass(ring, packet);
        var disk = _store.Copy();
        disk.LosePower();
        for (var start = 0; start < 2; start++)
        {
            using var restarted = Start((NodeRole)role, disk, First);
            Assert.Equal([Invalid, Accepted], new[] { Pass(restarted, packet), Pass(restarted, Packet(next)) });
            Assert.Null(restarted.Publish(First, PacketProfile.X25519));
        }
    }

    [Fact]
    public void An_orderly_stop_keeps_the_keys_through_a_reboot_but_only_until_the_next_crash()
    {
        var ring = Start(NodeRole.Mix, _store, First);
        var key = MixKey(ring, First);
        var (before, after) = (Packet(key), Packet(key));
        Pass(ring, before);
        ring.Dispose();
        Assert.Equal(Invalid, Pass(ring, after));
        _store.LosePower();
        using var rebooted = Start(NodeRole.Mix, _store, First);
        Assert.Equal([Replayed, Accepted], new[] { Pass(rebooted, before), Pass(rebooted, after) });

        var disk = _store.Copy();
        disk.LosePower();
        using var crashed = Start(NodeRole.Mix, disk, First);
        Assert.Equal(Invalid, Pass(crashed, after));
    }

    [Fact]
    public void A_full_filter_or_disk_refuses_packets_instead_of_forgetting_tags()
    {
        using var ring = Start(NodeRole.Mix, _store, First, capacity: 3);
        var key = MixKey(ring, First);

        // Before the key's first packet, and after it.
        for (var turn = 0; turn < 2; turn++)
        {
            _store.IsFull = true;
            Assert.Equal(Invalid, Pass(ring, Packet(key)));
            Assert.Contains("The disk is full", ring.Fault);
            _store.IsFull = false;
            Assert.Equal(Accepted, Pass(ring, Packet(key)));
        }

        Assert.Equal([Accepted, Invalid], new[] { Pass(ring, Packet(key)), Pass(ring, Packet(key)) });
        Assert.Contains("limit of 3 packets", ring.Fault);
    }

    [Fact]
    public void A_key_that_cannot_be_saved_is_not_published()
    {
        using var ring = Start(NodeRole.Mix, _store, First);
        _store.IsFull = true;
        Assert.Null(ring.Publish(First, PacketProfile.X25519));
        _store.IsFull = false;
        Assert.NotNull(ring.Publish(First, PacketProfile.X25519));
    }

    [Fact]
    public void Copies_of_a_couriers_folder_agree_on_every_key_whenever_they_were_made_and_a_mixs_do_not()
    {
        KeyFile.LoadOrCreate(_store, First.Start.AddDays(-3), _random).Dispose();
        var (unstarted, mixes) = (_store.Copy(), new[] { _store.Copy(), _store.Copy() });
        using var original = Start(NodeRole.ComputeCourier, _store, First);
        original.Advance(After(5), TimeSpan.Zero);
        var running = _store.Copy();
        original.Advance(After(40), TimeSpan.Zero);
        var expected = original.Publish(After(41), PacketProfile.PostQuantum).Value;
        foreach (var store in new[] { unstarted, running })
        {
            using var copy = Start(NodeRole.ComputeCourier, store, After(40));
            Assert.Equal(expected.MixKey, copy.Publish(After(41), PacketProfile.PostQuantum).Value.MixKey);
            Assert.Equal(expected.SealingKey, copy.Publish(After(41), PacketProfile.PostQuantum).Value.SealingKey);
            Assert.Equal(original.KeyedHash([1]), copy.KeyedHash([1]));
        }

        Assert.NotEqual(expected.MixKey, expected.SealingKey);
        Assert.NotEqual(MixKey(Start(NodeRole.Mix, mixes[0], First), First), MixKey(Start(NodeRole.Mix, mixes[1], First), First));
    }

    [Theory]
    [InlineData((int)NodeRole.Replica, 120, 7)]
    [InlineData((int)NodeRole.ComputeCourier, 0, 1)]
    public void A_sealing_key_lasts_as_long_as_it_is_kept_and_no_longer(int role, int keptMinutes, int lastEpoch)
    {
        using var ring = Start((NodeRole)role, _store, First);
        var sealedBytes = Sealing.Seal(CipherSuite.Real.Kem, ring.Publish(First, default).Value.SealingKey, "lane", [9], _random, out _);
        Assert.Null(ring.Open(First.Number, "ticket", sealedBytes));
        Assert.All(new[] { 0UL, First.Number + 1, ulong.MaxValue }, epoch => Assert.Null(ring.Open(epoch, "lane", sealedBytes)));

        ring.Advance(After(lastEpoch), TimeSpan.FromMinutes(keptMinutes));
        using var restarted = Start((NodeRole)role, _store.Copy(), After(lastEpoch));
        Assert.Equal([9], restarted.Open(First.Number, "lane", sealedBytes).Plaintext);

        ring.Advance(After(lastEpoch + 1), TimeSpan.FromMinutes(keptMinutes));
        using var stolen = Start((NodeRole)role, _store.Copy(), First);
        Assert.All(new[] { ring, stolen }, late => Assert.Null(late.Open(First.Number, "lane", sealedBytes)));
    }

    private static EpochSpan After(int epochs) => First with { Number = First.Number + (ulong)epochs };

    private byte[] Packet(byte[] key) => Packet(Sphinx, key, _random);

    private KeyRing Start(NodeRole role, IKeyStore store, EpochSpan epoch, int capacity = 1000)
    {
        var ring = new KeyRing(role, Identity, store, CipherSuite.Real, _random, epoch.Start, capacity);
        ring.Advance(epoch, keep: null);
        return ring;
    }
}
