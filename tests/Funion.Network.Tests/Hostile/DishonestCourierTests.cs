using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;

namespace Funion.Network.Tests;

public sealed class DishonestCourierTests
{
    [Fact]
    public void A_courier_that_alters_bodies_cannot_make_a_writer_give_up()
    {
        const int Count = 8;
        using var net = new SimulatedMixnet(new() { Gateways = 1, Mixes = 3, ComputeCouriers = 0, Replicas = 2, Parameters = new() { UserPayload = 8000 } });
        var altered = 0;
        net.Network.Links.Tap += frame =>
        {
            if (frame is { From: "storage-1", Kind: LinkKind.Storage } && Padding.Read(StorageFrame.Parser, frame.Frame) is { Relay: { } lane } sent)
            {
                lane.Body = new byte[lane.Body.Length].Wrap();
                Padding.Write(sent, frame.Frame);
                altered++;
            }
        };

        using var capability = WriteCapability.Create(new SeededRandom(1));
        var boxes = BoxWriter.Seal(capability, Ticket.InputContext, [], Count, net.Network.Parameters);
        using var writer = new BoxWriter(net.AddClient("alice").Sender, boxes, Count, () => { });
        net.Network.RunUntil(() => writer.IsFinished, TimeSpan.FromMinutes(2));

        Assert.NotEqual(0, altered);
        Assert.Equal((0, Count, Count), (writer.Refused, net.Store("replica-1").Boxes.Count, net.Store("replica-2").Boxes.Count));
    }
}
