using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>Boxes under one capability, written and read by a real client with no job around them.</summary>
internal sealed class BoxChain(SimulatedMixnet net, MixnetSession client, int count)
{
    private static readonly byte[] Context = "test"u8.ToArray();
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);
    private readonly WriteCapability _first = WriteCapability.Create(client.Sender.Context.Random);

    public byte[] Bytes { get; } = client.Sender.Context.Random.Bytes(count * EnvelopeFormat.BoxPayload(net.Network.Parameters));

    public Box[] Boxes => Seal(Bytes);

    public Box[] Seal(byte[] bytes) => [.. BoxWriter.Seal(_first, Context, bytes, count, net.Network.Parameters)];

    public Box FirstTombstone => _first.Tombstone(Context);

    /// <summary>Null if the writer has not finished in time; otherwise how many boxes were refused.</summary>
    public int? Write(Box[] boxes = null, TimeSpan? patience = null)
    {
        boxes ??= Boxes;
        using var writer = new BoxWriter(client.Sender, boxes, boxes.Length, () => { });
        return net.Simulator.TryRunUntil(() => writer.IsFinished, patience ?? Patience) ? writer.Refused : null;
    }

    public BoxReader Read(TimeSpan? patience = null)
    {
        using var reader = new BoxReader(client.Sender, _first.ToRead(), Context, count, net.Network.Parameters, () => { });
        reader.Start(net.Simulator.Now);
        net.Simulator.TryRunUntil(() => reader.IsComplete, patience ?? Patience);
        return reader;
    }

    public string[] Keepers(Box box) => [.. net.Network.With(NodeRole.Replica).Select(node => node.Name).Where(name => net.Store(name).Boxes.ContainsKey(box.Id)).Order()];

    public string[] Holders(Box box) =>
        [.. Placement.Holders(box.Id, client.Status.Directory).Select(id => client.Status.Directory.Find(id).Name).Order()];

    public bool IsWithItsHolders() => Boxes.All(box => !Holders(box).Except(Keepers(box)).Any());
}
