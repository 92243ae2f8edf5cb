using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class DamageScenarios : FunionTestKit
{
    private const int HeaderSize = 476;

    [Theory]
    [InlineData(0, "gateway")]
    [InlineData(10, "gateway")]
    [InlineData(100, "gateway")]
    [InlineData(HeaderSize - 1, "gateway")]
    [InlineData(HeaderSize, "courier")]
    [InlineData(31_081, "courier")]
    public void An_altered_packet_is_dropped(int offset, string droppedAt)
    {
        var network = StartNetwork(Light);
        var alice = network.AddClient("alice");
        var (tracer, invalid, sent) = (new Tracer(network), network.Nodes.Collect(SightKind.Invalid), 0);
        network.Tap(frame =>
        {
            if (frame is { From: "alice", Link: LinkType.Client })
            {
                frame.Bytes[offset] ^= 1;
                (++sent > 5 ? frame : null)?.Drop();
            }
        });
        var replies = network.Observe(frame => frame.To == "alice");
        alice.Submit("hello");
        network.RunFor(Seconds(8));

        // Only the last hop can check a body. Until then it is noise, which carries no mark from hop to hop.
        Assert.Equal(5, invalid.Count);
        Assert.All(invalid, drop => Assert.Matches(droppedAt == "gateway" ? "^gateway" : "^storage|^compute", drop.Sight.Node));
        Assert.Empty(tracer.EchoesOf("alice"));
        Assert.Empty(replies);
    }

    [Fact]
    public void An_altered_reply_is_not_believed()
    {
        var network = StartNetwork(Light);
        var job = network.AddClient("alice").Submit("hello");

        // The last byte is padding, so only the reply's tag can give the change away.
        using (network.Tap(frame => frame.Bytes[^1] ^= (byte)(frame is { To: "alice", Link: LinkType.Client } ? 1 : 0)))
        {
            network.RunFor(Seconds(20));
        }

        Assert.False(job.IsFinished);
        Assert.Equal("hello", job.Finish().Text);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(31_081)]
    [InlineData(31_083)]
    public void A_packet_of_the_wrong_size_is_dropped(int size)
    {
        var network = StartNetwork(Light);
        var mix = network["mix-1"];
        network.RunFor(Seconds(1));
        var tap = network.Tap(frame =>
        {
            if (frame is { To: "mix-1", Link: LinkType.Mix })
            {
                frame.Replace(((byte[])[.. frame.Bytes, 0]).AsSpan(0, size));
            }
        });
        network.RunFor(Seconds(0.01));
        var (received, unwrapped) = (new[] { mix }.Collect(SightKind.Received), new[] { mix }.Collect(SightKind.Unwrapped));
        network.RunUntil(() => received.Count(frame => frame.Sight.Size == size) >= 10, Seconds(30));
        Assert.Empty(unwrapped);

        tap.Dispose();
        network.RunUntil(() => unwrapped.Count > 0, Seconds(10));
    }

    [Theory]
    [InlineData("nothing", 2)]
    [InlineData("ciphertext", 0)]
    [InlineData("signature", 0)]
    [InlineData("id", 0)]
    public void A_forged_box_is_refused(string forged, int copies)
    {
        var (network, random) = (StartNetwork(Light), new SeededRandom(1));
        var (box, other) = (Seal(), Seal());
        box = forged switch
        {
            "ciphertext" => box with { Ciphertext = other.Ciphertext },
            "signature" => box with { Signature = other.Signature },
            "id" => box with { Id = other.Id },
            _ => box,
        };
        using var writer = new BoxWriter(network.AddClient("mallory").Session.Sender, [box], 1, () => { });
        network.RunUntil(() => writer.IsFinished, Seconds(30));

        Assert.Equal(copies == 0 ? 1 : 0, writer.Refused);
        Assert.Equal(copies, network.All("replica").Sum(replica => network.Mixnet.Store(replica.Name).Boxes.Count));

        Box Seal() => WriteCapability.Create(random).Seal("in"u8, new byte[EnvelopeFormat.BoxPayload(network.Parameters())]);
    }

    [Fact]
    public void A_box_that_its_holder_forged_is_passed_over_for_the_other_copy()
    {
        var network = StartNetwork(Light with { Replicas = 2 });
        var (store, forged) = (network.Mixnet.Store("replica-1"), new HashSet<Id32>());
        network["replica-1"].Watch(sight =>
        {
            if (sight.Kind == SightKind.BoxRead && store.Boxes.GetValueOrDefault(Id32.From(sight.Bytes)) is { } box && forged.Add(box.Id))
            {
                box.Ciphertext[100] ^= 1;
            }
        });

        var prompt = Text(30_000);
        Assert.Equal(prompt, network.AddClient("alice").Submit(prompt, prompt.Length, Seconds(1)).Finish().Text);
        Assert.InRange(forged.Count, 5, 4 + 4);
    }
}
