using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule3OnlyHoldersLearnTheBox : FunionTestKit
{
    private readonly WriteCapability _capability = WriteCapability.Create(new SeededRandom(3));

    [Fact]
    public void A_Box_ID_is_seen_by_its_two_holders_and_by_no_other_node()
    {
        var network = StartNetwork(Light with { ClientRate = 10, ComputeRate = 1, Replicas = 5 });
        var id = Box(network).Id;
        var (needle, knowing) = (id.ToArray(), new HashSet<Id32>());
        network.Nodes.WatchAll(sight => knowing.UnionWith(sight.Bytes.IndexOf(needle) >= 0 ? [network[sight.Node].Simulated.Id] : []));
        MissWriteReadAndErase(network);
        Assert.Equal(Placement.Holders(id, network.Listing()).Order(), knowing.Order());
    }

    [Fact]
    public void Intermediates_are_drawn_independently_of_the_holders()
    {
        var network = StartNetwork(Light with { ClientRate = 10, ComputeRate = 1 });
        var (box, tracer) = (Box(network), new Tracer(network));
        using var writer = new BoxWriter(network.AddClient("alice").Session.Sender, Enumerable.Repeat(box, 150), 150, () => { });
        network.RunUntil(() => writer.IsFinished, Seconds(90));

        // Of the six pairs of four replicas, one holds both holders and one holds neither.
        var holders = Placement.Holders(box.Id, network.Listing());
        var holdersAmongIntermediates = tracer.EchoesOf("alice").Select(echo => echo.Request.Envelope).OfType<Envelope>()
            .Select(envelope => envelope.Lanes.Count(lane => holders.Contains(Id32.From(lane.Intermediate.Span)))).ToList();
        Statistics.AssertShare(holdersAmongIntermediates.Select(count => count == 0), 1.0 / 6, 150);
        Statistics.AssertShare(holdersAmongIntermediates.Select(count => count == 2), 1.0 / 6, 150);
    }

    [Fact]
    public void Misses_writes_reads_tombstones_and_errors_have_one_size_and_one_offset()
    {
        var network = StartNetwork(Light with { ComputeRate = 1 });
        var (tracer, parameters) = (new Tracer(network), network.Parameters());
        List<(Sight Sight, StorageFrame Frame)> frames = [];
        network.All("replica").WatchAll(sight =>
        {
            if (sight.Size == parameters.UserPayload && Padding.Read(StorageFrame.Parser, sight.Bytes) is { KindCase: not StorageFrame.KindOneofCase.None } frame)
            {
                frames.Add((sight, frame));
            }
        });
        MissWriteReadAndErase(network);

        Assert.Single(tracer.EchoesOf("alice").Where(echo => echo.Request.Envelope is not null).DistinctBy(echo => echo.Request.CalculateSize()));
        Assert.Equal([1, 1, 1, 1], frames.GroupBy(seen => seen.Frame.KindCase).Select(same => same.DistinctBy(seen => seen.Frame.CalculateSize()).Count()));

        // An answer waits for its link's next slot, and now and then for one more behind another answer.
        var asked = frames.Where(seen => seen.Frame.Relay is not null).ToDictionary(seen => (seen.Sight.Node, seen.Frame.Exchange), seen => seen.Sight.Time);
        var offsets = frames.Where(seen => seen.Frame.Relayed is not null).Select(seen => seen.Sight.Time - asked[(seen.Sight.Node, seen.Frame.Exchange)]).ToList();
        Assert.True(offsets.Count >= 12);
        Assert.All(offsets, offset => Assert.InRange(offset, parameters.IntermediateOffset, parameters.IntermediateOffset + (2 * parameters.StorageSlot)));
    }

    [Fact]
    public void A_tap_on_a_storage_link_sees_the_same_sizes_and_rate_idle_or_busy()
    {
        var idle = Tapped(jobs: 0);
        Assert.Equal(idle, Tapped(jobs: 10));

        // Both ways between two couriers and four replicas, and among the replicas.
        var links = idle.GroupBy(frame => (frame.From, frame.To), frame => frame.Time).ToList();
        Assert.Equal((2 * 2 * 4) + (4 * 3), links.Count);
        Assert.All(links, times => Assert.Equal([Seconds(1.0 / 40)], times.Zip(times.Skip(1), (earlier, later) => later - earlier).Distinct()));
        Assert.Equal([30_000], idle.Select(frame => frame.Size).Distinct());

        List<(TimeSpan Time, string From, string To, int Size)> Tapped(int jobs)
        {
            var network = StartNetwork(Light with { ClientRate = 10 });
            var (alice, written) = (network.AddClient("alice"), network.Nodes.Collect(SightKind.BoxWritten));
            network.RunFor(Seconds(2));
            var seen = network.Observe(frame => frame.Link == LinkType.Storage);
            Enumerable.Range(0, jobs).ToList().ForEach(_ => alice.Submit("hello"));
            network.RunFor(Seconds(8));
            Assert.InRange(written.Count, jobs, jobs * 10);
            return seen;
        }
    }

    private Box Box(TestNetwork network) => _capability.Seal("in"u8, new byte[EnvelopeFormat.BoxPayload(network.Parameters())]);

    /// <summary>Everything that can happen to one box, a conflict with its tombstone and a forgery included.</summary>
    private void MissWriteReadAndErase(TestNetwork network)
    {
        var (sender, box) = (network.AddClient("alice").Session.Sender, Box(network));
        var reads = network.Nodes.Collect(SightKind.BoxRead);
        using var reader = new BoxReader(sender, _capability.ToRead(), "in"u8.ToArray(), 1, network.Parameters(), () => { });
        reader.Start(network.Now);
        network.RunUntil(() => reads.Count > 0, Seconds(30));
        Assert.True(Write(box));
        network.RunUntil(() => reader.IsComplete, Seconds(30));
        Assert.True(Write(_capability.Tombstone("in"u8)));
        Assert.False(Write(box));
        Assert.False(Write(box with { Signature = new byte[64] }));

        bool Write(Box written)
        {
            using var writer = new BoxWriter(sender, [written], 1, () => { });
            network.RunUntil(() => writer.IsFinished, Seconds(30));
            return writer.Refused == 0;
        }
    }
}
