using System.Security.Cryptography;

namespace Funion.Crypto.Tests;

public sealed class SphinxTests
{
    private readonly TestRandom _random = new(1);

    public static TheoryData<bool> Profiles { get; } = [false, true];

    [Theory, InlineData(false, 31_082, 572), InlineData(true, 44_458, 7260)]
    public void Packets_have_the_published_size(bool postQuantum, int packet, int surb) =>
        Assert.Equal((packet, surb), (Format(postQuantum, 30_000).Geometry.PacketSize, Format(postQuantum, 30_000).Geometry.SurbSize));

    [Theory, MemberData(nameof(Profiles))]
    public void An_echo_goes_out_and_is_answered_in_its_own_frame_over_any_number_of_hops(bool postQuantum)
    {
        var sphinx = Format(postQuantum, 30_000);
        var geometry = sphinx.Geometry;
        for (var hops = 1; hops <= geometry.MaxHops; hops++)
        {
            var (there, back) = (Draw(sphinx, hops), Draw(sphinx, 6 - hops, surbId: 42));
            var (surb, message, packet) = (new byte[geometry.SurbSize], _random.Bytes(29_000), _random.Bytes(geometry.PacketSize));
            using var keys = sphinx.BuildSurb(back.Path, _random, surb);
            sphinx.BuildPacket(there.Path, surb, message, _random, packet);

            Assert.True(there.Carry(packet).HasSurb);
            Assert.Equal([.. message, .. new byte[1000]], packet[geometry.UserData]);
            Assert.Equal(back.Path[0].NodeId, sphinx.BuildReply(packet.AsSpan(geometry.Surb), packet.AsSpan(geometry.UserData), packet));
            Assert.Equal((UInt128)42, back.Carry(packet).Commands.SurbId);
            Assert.True(sphinx.TryOpenReply(keys, packet.AsSpan(geometry.HeaderSize)));
            Assert.Equal([.. message, .. new byte[geometry.ForwardPayload - message.Length]], packet[^geometry.ForwardPayload..]);
        }
    }

    [Theory, MemberData(nameof(Profiles))]
    public void A_header_altered_anywhere_is_dropped_by_the_next_hop_and_left_untouched(bool postQuantum)
    {
        var route = Draw(Format(postQuantum), 5);
        var packet = Build(route);
        for (var index = 0; index < route.Sphinx.Geometry.HeaderSize; index += postQuantum && index > 2 ? 17 : 1)
        {
            var altered = packet.Flipped(index, index % 8);
            Assert.Equal(index < 2 ? UnwrapResult.Malformed : UnwrapResult.WrongKey, route.Unwrap(0, altered, out var hop));
            Assert.Equal(default, hop);
            Assert.Equal(packet.Flipped(index, index % 8), altered);
        }
    }

    [Theory, MemberData(nameof(Profiles))]
    public void An_altered_body_is_dropped_at_the_end_and_carries_no_mark(bool postQuantum)
    {
        var route = Draw(Format(postQuantum), 2);
        var packet = Build(route);
        for (var index = route.Sphinx.Geometry.HeaderSize; index < packet.Length; index += postQuantum ? 197 : 13)
        {
            var altered = packet.Flipped(index);
            Assert.Equal(UnwrapResult.Unwrapped, route.Unwrap(0, altered, out _));
            Assert.Equal(UnwrapResult.Malformed, route.Unwrap(1, altered, out _));
            Assert.Equal(-1, altered.AsSpan(route.Sphinx.Geometry.HeaderSize).IndexOf(new byte[8]));
        }
    }

    [Theory, MemberData(nameof(Profiles))]
    public void A_packet_of_another_size_or_for_another_key_is_refused(bool postQuantum)
    {
        var route = Draw(Format(postQuantum), 2);
        var packet = Build(route);

        Assert.All<byte[]>([[], packet[..^1], [.. packet, 0]], wrong => Assert.Equal(UnwrapResult.Malformed, route.Unwrap(0, wrong, out _)));
        Assert.Equal(UnwrapResult.WrongKey, route.Unwrap(1, packet, out _));
        Assert.False(route.Carry(packet).HasSurb);
    }

    [Theory, MemberData(nameof(Profiles))]
    public void A_replay_has_the_same_tag_whatever_its_body_and_nothing_else_does(bool postQuantum)
    {
        var route = Draw(Format(postQuantum), 2);
        var packet = Build(route);
        var original = packet.ToArray();
        route.Unwrap(0, packet, out var first);
        route.Unwrap(0, original.Flipped(original.Length - 1), out var replayed);
        route.Unwrap(0, Build(route), out var another);
        Assert.DoesNotContain(packet[2..].Chunk(16).SkipLast(1), block => original.AsSpan().IndexOf(block) >= 0);
        route.Unwrap(1, packet, out var second);

        Assert.Equal(first.ReplayTag, replayed.ReplayTag);
        Assert.Distinct([first.ReplayTag, another.ReplayTag, second.ReplayTag]);
    }

    [Fact]
    public void An_alpha_of_small_order_is_refused_even_with_the_MAC_that_its_zero_secret_gives()
    {
        var route = Draw(Format(false), 1);
        var packet = new byte[route.Sphinx.Geometry.PacketSize];
        var header = packet.AsSpan(0, route.Sphinx.Geometry.HeaderSize);
        var keys = new HopKeys(new byte[HopKeys.Size]);
        keys.Derive(new byte[32]);
        keys.Mac(header[..^32], header[^32..]);

        Assert.Equal(UnwrapResult.WrongKey, route.Unwrap(0, packet, out _));
    }

    [Theory, MemberData(nameof(Profiles))]
    public void An_altered_reply_or_anothers_does_not_open(bool postQuantum)
    {
        var route = Draw(Format(postQuantum), 3, surbId: 1);
        var (sphinx, geometry) = (route.Sphinx, route.Sphinx.Geometry);
        var (surb, packet) = (new byte[geometry.SurbSize], new byte[geometry.PacketSize]);
        using var others = sphinx.BuildSurb(route.Path, _random, surb);
        using var keys = sphinx.BuildSurb(route.Path, _random, surb);
        sphinx.BuildReply(surb, "answer"u8, packet);
        route.Carry(packet);
        var body = packet[geometry.HeaderSize..];

        Assert.False(sphinx.TryOpenReply(others, body.ToArray()));
        Assert.All([body.Flipped(0), body.Flipped(body.Length - 1), body[1..]], wrong => Assert.False(sphinx.TryOpenReply(keys, wrong)));
        Assert.True(sphinx.TryOpenReply(keys, body));
    }

    [Theory, InlineData(2, 0), InlineData(1, 1)]
    public void Unknown_SURB_flags_are_refused(byte first, byte second)
    {
        var route = Draw(Format(false), 1);
        var geometry = route.Sphinx.Geometry;
        var packet = new byte[geometry.PacketSize];
        new SphinxFormat(new SphinxGeometry(5, geometry.ForwardPayload, HasSurbSlot: false), new X25519Agreement(), Aez.Fastest)
            .BuildPacket(route.Path, [], [first, second], _random, packet);

        Assert.Equal(UnwrapResult.Malformed, route.Unwrap(0, packet, out _));
    }

    [Theory, MemberData(nameof(Profiles))]
    public void The_builder_refuses_what_cannot_be_sent(bool postQuantum)
    {
        var sphinx = Format(postQuantum);
        var path = Draw(sphinx, 1).Path;
        var packet = new byte[sphinx.Geometry.PacketSize];

        Assert.ThrowsAny<ArgumentException>(() => sphinx.BuildPacket([], [], [], _random, packet));
        Assert.ThrowsAny<ArgumentException>(() => sphinx.BuildPacket(Draw(sphinx, 6).Path, [], [], _random, packet));
        Assert.ThrowsAny<ArgumentException>(() => sphinx.BuildPacket(path, [1], [], _random, packet));
        Assert.ThrowsAny<ArgumentException>(() => sphinx.BuildPacket(path, [], new byte[101], _random, packet));
        Assert.All<byte[]>([[], new byte[path[0].PublicKey.Length]], key => Assert.Throws<CryptographicException>(
            () => sphinx.BuildPacket([path[0] with { PublicKey = key }], [], [], _random, packet)));
    }

    [Theory, MemberData(nameof(Profiles))]
    public void An_unwrap_allocates_nothing_of_a_payloads_size(bool postQuantum)
    {
        var route = Draw(Format(postQuantum, 30_000), 2);
        route.Carry(Build(route));
        var packet = Build(route);
        var before = GC.GetAllocatedBytesForCurrentThread();
        route.Unwrap(0, packet, out _);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1024);
    }

    private static ISphinx Format(bool postQuantum, int payload = 100) =>
        CipherSuite.Real.Sphinx(postQuantum ? PacketProfile.PostQuantum : PacketProfile.X25519, payload);

    private Route Draw(ISphinx sphinx, int hops, UInt128? surbId = null)
    {
        KeyPair[] keys = [.. Enumerable.Range(0, hops).Select(_ => sphinx.DeriveKeyPair(_random.Bytes(32)))];
        return new Route(sphinx, keys, [.. keys.Select((key, hop) => new PathHop(
            _random.NextId(), key.Public, hop + 1 < hops ? new((uint)_random.NextUInt64()) : new(7, _random.NextId(), surbId)))]);
    }

    private byte[] Build(Route route)
    {
        var packet = new byte[route.Sphinx.Geometry.PacketSize];
        route.Sphinx.BuildPacket(route.Path, [], [], _random, packet);
        return packet;
    }

    private sealed record Route(ISphinx Sphinx, KeyPair[] Keys, PathHop[] Path)
    {
        public UnwrapResult Unwrap(int hop, byte[] packet, out Unwrapped learnt) => Sphinx.Unwrap(Keys[hop].Private, packet, out learnt);

        /// <summary>Passes a packet through every hop, and returns what the last one learns.</summary>
        public Unwrapped Carry(byte[] packet)
        {
            Unwrapped learnt = default;
            for (var hop = 0; hop < Path.Length; hop++)
            {
                Assert.Equal(UnwrapResult.Unwrapped, Unwrap(hop, packet, out learnt));
                Assert.Equal((Path[hop].Commands, hop + 1 < Path.Length ? Path[hop + 1].NodeId : null), (learnt.Commands, learnt.NextHop));
            }

            return learnt;
        }
    }
}
