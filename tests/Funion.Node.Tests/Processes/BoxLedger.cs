using System.Collections.Concurrent;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node.Tests;

/// <summary>Every box that the network reported stored, and ways to see who still has it.</summary>
internal sealed class BoxLedger(EchoSender sender)
{
    private readonly ConcurrentQueue<Box> _stored = new();

    public int Count => _stored.Count;

    private NetworkDirectory Directory => sender.Context.Directory.Current;

    public async Task StoreAsync(int count)
    {
        var boxes = Enumerable.Range(0, count).Select(_ => NewBox()).ToList();
        using var writer = new BoxWriter(sender, boxes, count, () => { });
        await Waiting.Until("the boxes are stored", () => writer.Unstored == 0);
        boxes.ForEach(_stored.Enqueue);
    }

    public Task ReadAllAsync() => ProbeAsync("every box is read", [.. _stored], (_, found) => found.Count > 0);

    /// <summary>The other holder could hide a replica's failure from a reader, so this goes by the receipts.</summary>
    public async Task<int> ReadFromAsync(Id32 holder)
    {
        var boxes = _stored.ToArray();
        await ProbeAsync("one replica serves every box", boxes, (_, found) => found.Contains(holder));
        return boxes.Length;
    }

    public Task ReadFromBothHoldersAsync() =>
        ProbeAsync("both holders have every box", [.. _stored], (box, found) => found.IsSupersetOf(Placement.Holders(box.Id, Directory)));

    private Box NewBox()
    {
        using var capability = WriteCapability.Create(SystemRandom.Instance);
        return capability.Seal("in"u8, SystemRandom.Instance.Bytes(EnvelopeFormat.BoxPayload(Directory.Parameters)));
    }

    private async Task ProbeAsync(string what, Box[] boxes, Func<Box, HashSet<Id32>, bool> enough)
    {
        var probe = new Probe(boxes, enough);
        sender.Add(probe);
        await Waiting.Until(what, () => probe.Left == 0);
        sender.Remove(probe);
    }

    /// <summary>Reads each box until its bytes have come back, and enough holders have said that they have it.</summary>
    private sealed class Probe(Box[] boxes, Func<Box, HashSet<Id32>, bool> enough) : IWork
    {
        private readonly Queue<Wanted> _due = new(boxes.Select(box => new Wanted(box)));

        public int Left { get; private set; } = boxes.Length;

        public Urgency? Wants(NodeInfo destination, TimeSpan slot) => destination.Role == NodeRole.StorageCourier && _due.Count > 0 ? Urgency.Read : null;

        public Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot)
        {
            var wanted = _due.Dequeue();
            var first = Placement.Holders(wanted.Box.Id, directory).Where(wanted.Found.Contains).Cast<Id32?>().FirstOrDefault();
            var sent = new SentEnvelope(new() { Id = wanted.Box.Id.Wrap() }, first, directory, CipherSuite.Real.Kem, SystemRandom.Instance);
            return new(new() { Envelope = sent.Envelope }, reply => Note(wanted, sent, reply.Envelope), () => Judge(wanted), sent);
        }

        private static void Note(Wanted wanted, SentEnvelope sent, Protocol.Wire.EnvelopeReply reply)
        {
            if (reply is not null)
            {
                wanted.Found.UnionWith(sent.Receipts(reply).Where(lane => lane.Status == LaneStatus.Found).Select(lane => lane.Holder));
                wanted.IsWhole |= sent.Body(reply)?.Ciphertext.SequenceEqual(wanted.Box.Ciphertext) == true;
            }
        }

        private void Judge(Wanted wanted)
        {
            if (wanted.IsWhole && enough(wanted.Box, wanted.Found))
            {
                Left--;
            }
            else
            {
                _due.Enqueue(wanted);
            }
        }
    }

    private sealed record Wanted(Box Box)
    {
        public HashSet<Id32> Found { get; } = [];

        public bool IsWhole { get; set; }
    }
}
