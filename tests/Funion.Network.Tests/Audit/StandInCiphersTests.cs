using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Network.Tests;

public sealed class StandInCiphersTests
{
    private readonly SeededRandom _random = new(1);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AHopLearnsWhatItWouldFromARealPacket(bool postQuantum)
    {
        var profile = postQuantum ? PacketProfile.PostQuantum : PacketProfile.X25519;

        Assert.Equal(Echo(CipherSuite.Real.Sphinx(profile, 8000)), Echo(StandInCiphers.Instance.Sphinx(profile, 8000)));
    }

    [Fact]
    public void ASealHasTheRealSizeAndOpensOnlyWithItsKey()
    {
        var kem = StandInCiphers.Instance.Kem;
        var (key, other) = (kem.DeriveKeyPair(_random.Bytes(32)), kem.DeriveKeyPair(_random.Bytes(32)));
        byte[] bytes = Sealing.Seal(kem, key.Public, "label", [1, 2, 3], _random, out _);

        Assert.Equal(3 + Sealing.Overhead(CipherSuite.Real.Kem), bytes.Length);
        Assert.Equal([1, 2, 3], Sealing.Open(kem, key.Private, "label", bytes)!.Plaintext);
        Assert.Null(Sealing.Open(kem, other.Private, "label", bytes));
    }

    [Fact]
    public void AJobCrossesANetworkOnIt()
    {
        using var mixnet = new SimulatedMixnet(new() { Ciphers = StandInCiphers.Instance });

        var result = mixnet.Ask(mixnet.AddClient("alice"), mixnet.Text([1, 2, 3]));

        Assert.Equal([3, 2, 1], Assert.IsType<TextOutput>(result.Output).Tokens);
    }

    /// <summary>All that the parties to one echo learn, apart from the random replay tags.</summary>
    private List<object> Echo(ISphinx sphinx)
    {
        var geometry = sphinx.Geometry;
        var keys = Enumerable.Range(0, 5).Select(_ => sphinx.DeriveKeyPair(_random.Bytes(32))).ToArray();
        PathHop[] Path(HopCommands last) => [.. keys.Select((key, i) => new PathHop(new(0, (uint)i), key.Public, i == 4 ? last : new((uint)i)))];
        var (packet, surb) = (new byte[geometry.PacketSize], new byte[geometry.SurbSize]);
        var surbKeys = sphinx.BuildSurb(Path(new(7, new(1, 1), 9)), _random, surb);
        var otherKeys = sphinx.BuildSurb(Path(new(7, new(1, 1), 9)), _random, new byte[geometry.SurbSize]);
        List<object> learnt = [geometry, keys[0].Public.Length];
        HashSet<Id32> tags = [];

        sphinx.BuildPacket(Path(new(5, new(2, 2))), surb, [1, 2, 3], _random, packet);
        Pass();
        learnt.Add(Convert.ToHexString(packet.AsSpan(geometry.UserData)));
        learnt.Add(sphinx.BuildReply(packet.AsSpan(geometry.Surb), [4, 5], packet));
        Pass();
        learnt.Add(sphinx.TryOpenReply(otherKeys, packet.ToArray().AsSpan(geometry.HeaderSize)));
        learnt.Add(sphinx.TryOpenReply(surbKeys, packet.AsSpan(geometry.HeaderSize)));
        learnt.Add(Convert.ToHexString(packet.AsSpan(^geometry.ForwardPayload)));
        return learnt;

        void Pass()
        {
            for (int i = 0; i < keys.Length; i++)
            {
                learnt.Add(sphinx.Unwrap(keys[(i + 1) % keys.Length].Private, packet, out _));
                sphinx.Unwrap(keys[i].Private, packet.ToArray(), out var replayed);
                learnt.Add(sphinx.Unwrap(keys[i].Private, packet, out var hop));
                learnt.Add((hop with { ReplayTag = default }, hop.ReplayTag == replayed.ReplayTag, tags.Add(hop.ReplayTag)));
            }
        }
    }
}
