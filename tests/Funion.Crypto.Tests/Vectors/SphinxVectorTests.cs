using System.Buffers.Binary;
using static Funion.Crypto.Tests.VectorFile;

namespace Funion.Crypto.Tests;

[Trait("Category", "Vectors")]
public sealed class SphinxVectorTests
{
    public static TheoryData<bool, bool> FormatsAndRounds { get; } =
        new() { { false, true }, { false, false }, { true, true }, { true, false } };

    [SharedFact]
    public void Hop_keys() => Check("sphinx/kdf_sphinx.json", vector =>
    {
        string[] parts = ["header_mac", "header_encryption", "header_encryption_iv", "payload_encryption", "blinding_factor_seed"];
        var bytes = new byte[HopKeys.Size];
        new HopKeys(bytes).Derive(vector.Hex("ikm_hex"));
        Assert.Equal(parts.SelectMany(part => vector.Hex(part + "_hex")), bytes);
    });

    [SharedFact]
    public void Blinding_factor() => Check("sphinx/chacha20_deterministic_rand.json", vector =>
    {
        var factor = new byte[X25519.Size];
        new HopKeys((byte[])[.. new byte[128], .. vector.Hex("key_hex")]).BlindingFactor(factor);
        Assert.Equal(vector.Hex("keystream_hex"), factor);
    });

    [SharedFact]
    public void Header_stream() => Check("sphinx/stream_aes256ctr.json", vector =>
    {
        var stream = new byte[vector.Int("length")];
        new HopKeys((byte[])[.. new byte[32], .. vector.Hex("key_hex"), .. vector.Hex("iv_hex"), .. new byte[80]]).HeaderStream(stream);
        Assert.Equal(vector.Hex("keystream_hex"), stream);
    });

    [SharedFact]
    public void Commands() => Check("sphinx/sphinx_commands_vectors.json", vector =>
    {
        Both("NextHopCmdWant", default, new NextHopCommand(Id32.From(vector.Hex("NextHopID")), Id32.From(vector.Hex("NextHopMAC"))));
        Both("RecipientCmdWant", new HopCommands(Recipient: Id32.From(vector.Hex("RecipientID"))), null);
        Both("SURBReplyCmdWant", new HopCommands(SurbId: BinaryPrimitives.ReadUInt128BigEndian(vector.Hex("SURBReplyID"))), null);
        Both("NodeDelayCmdWant", new HopCommands((uint)vector.Int("NodeDelay")), null);

        void Both(string field, HopCommands commands, NextHopCommand? next)
        {
            var written = new byte[vector.Hex(field).Length];
            RoutingCommands.Write(commands, next, written);
            Assert.Equal(vector.Hex(field), written);
            Assert.True(RoutingCommands.TryRead(written, out var read, out var readNext));
            Assert.Equal((commands, next), (read, readNext));
        }
    });

    [SharedTheory, MemberData(nameof(FormatsAndRounds))]
    public void Published_packets_unwrap_hop_by_hop(bool kem, bool hardware) => ForEach(kem, hardware, (sphinx, published) =>
    {
        var packet = published.Packets[0].ToArray();
        foreach (var (index, hop) in published.Path.Index())
        {
            Assert.Equal(published.Packets[index], packet);
            Assert.Equal(hop.PublicKey, published.Keys[index].Public);
            Assert.Equal(UnwrapResult.Unwrapped, sphinx.Unwrap(published.Keys[index].Private, packet, out var learnt));
            Assert.Equal(hop.Commands, learnt.Commands);
            Assert.Equal(index + 1 < published.Path.Length ? published.Path[index + 1].NodeId : null, learnt.NextHop);
        }

        var body = packet[sphinx.Geometry.HeaderSize..];
        Assert.True(published.Surb.Length == 0 || sphinx.TryOpenReply(new Secret(published.SurbKeys), body));
        Assert.Equal(published.Payload, body[SphinxGeometry.TagSize..]);
    });

    [SharedTheory, MemberData(nameof(FormatsAndRounds))]
    public void Published_packets_and_SURBs_are_rebuilt_byte_for_byte(bool kem, bool hardware) => ForEach(kem, hardware, (sphinx, published) =>
    {
        var packet = new byte[sphinx.Geometry.PacketSize];
        if (published.Surb.Length == 0)
        {
            sphinx.BuildPacket(published.Path, [], published.Payload, published.Randomness(), packet);
        }
        else
        {
            var surb = new byte[sphinx.Geometry.SurbSize];
            using var keys = sphinx.BuildSurb(published.Path, published.Randomness(), surb);
            Assert.Equal(published.Surb, surb);
            Assert.Equal(published.SurbKeys, keys.Span.ToArray());
            Assert.Equal(published.Path[0].NodeId, sphinx.BuildReply(surb, published.Payload, packet));
        }

        Assert.Equal(published.Packets[0], packet);
    });

    [SharedFact]
    public void The_replay_tag_is_the_SHA_512_256_of_alpha()
    {
        var published = new PublishedSphinx(Cases("sphinx/sphinx_vectors.json")[1], kem: false);
        new SphinxFormat(published.Geometry, published, Aez.Fastest).Unwrap(published.Keys[0].Private, published.Packets[0], out var hop);

        Assert.StartsWith("eb3e7664fd87049b", hop.ReplayTag.ToHex());
    }

    private static void ForEach(bool kem, bool hardware, Action<ISphinx, PublishedSphinx> check) =>
        Check(kem ? "sphinx/kemsphinx_vectors.json" : "sphinx/sphinx_vectors.json", vector =>
        {
            var published = new PublishedSphinx(vector, kem);
            check(new SphinxFormat(published.Geometry, published, Rounds(hardware)), published);
        });
}
