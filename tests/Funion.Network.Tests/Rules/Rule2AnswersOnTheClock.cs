using Funion.Protocol.Wire;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule2AnswersOnTheClock : FunionTestKit
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Every_request_is_answered_once_after_the_window_and_its_own_delay(bool replicasAreCutOff)
    {
        var network = StartNetwork(Light);
        var (alice, tracer) = (network.AddClient("alice"), new Tracer(network));
        network.All("replica").Where(_ => replicasAreCutOff).ToList().ForEach(replica => replica.CutOff());
        var job = alice.Submit("hello");
        network.RunFor(Seconds(25));
        Assert.Equal(!replicasAreCutOff, job.IsFinished);

        var echoes = tracer.EchoesOf("alice").Concat(tracer.EchoesOf("compute-1")).Where(echo => echo.Service.Arrived < Seconds(20)).ToList();
        Assert.Equal(Enum.GetValues<ServiceRequest.KindOneofCase>(), echoes.Select(echo => echo.Request.KindCase).Distinct().Order());
        Assert.All(echoes, echo => Assert.Equal([echo.Service.Arrived + network.Parameters().ServiceWindow + echo.Service.Asked], echo.Service.Left));
    }

    [Fact]
    public void A_retry_is_a_new_envelope_through_a_newly_drawn_courier()
    {
        var network = StartNetwork(Light with { ClientRate = 10, ComputeRate = 1 });
        var (alice, tracer) = (network.AddClient("alice"), new Tracer(network));

        // Neither courier ever answers, as if each hoped to see the client come back.
        network.Tap(frame => (frame.Link == LinkType.Mix && frame.From.StartsWith("storage", StringComparison.Ordinal) ? frame : null)?.Drop());
        var written = network.Nodes.Collect(SightKind.BoxWritten);
        alice.Submit("hello", bucket: Seconds(100));
        network.RunFor(Seconds(60));

        var tries = tracer.EchoesOf("alice").Where(echo => echo.Request.Envelope is not null).ToList();
        Assert.Single(written.DistinctBy(box => box.BoxId()));
        Assert.InRange(tries.Count, 15, 40);
        Assert.Distinct(tries.SelectMany(echo => echo.Request.Envelope.Lanes.Select(lane => lane.Sealed).Append(echo.Request.Envelope.Body)));
        Assert.Equal(2, tries.Skip(1).DistinctBy(echo => echo.Service.Node).Count());
    }
}
