using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

internal readonly record struct LaneOutcome(Id32 Holder, Id32 Intermediate, LaneStatus Status);

/// <summary>The sender's side of one envelope: it seals the request, and keeps the keys that open the answer.</summary>
internal sealed class SentEnvelope : IDisposable
{
    private readonly EnvelopeFormat _format;
    private readonly List<(Id32 Holder, Id32 Intermediate, Secret HolderKey, Secret IntermediateKey)> _lanes = [];

    /// <param name="request">A box to write, or an id alone to read.</param>
    /// <param name="firstHolder">The holder whose body the courier should pass on; null draws one.</param>
    /// <param name="directory">Gives the replicas and their keys.</param>
    /// <param name="kem">Seals the lanes.</param>
    /// <param name="random">Draws the intermediates and the keys.</param>
    public SentEnvelope(BoxRecord request, Id32? firstHolder, NetworkDirectory directory, IKem kem, IRandom random)
    {
        _format = new(directory.Parameters, kem);
        Id32[] holders = Placement.Holders(Id32.From(request.Id.Span), directory);
        if (firstHolder is { } first ? holders[1] == first : random.Below(2) == 1)
        {
            Array.Reverse(holders);
        }

        // Independent of the holders: leaving those out would name them in a small network.
        int count = directory.Replicas.Count;
        int one = random.Below(count);
        NodeInfo[] intermediates = [directory.Replicas[one], directory.Replicas[(one + 1 + random.Below(count - 1)) % count]];

        using Secret bodyKey = Secret.Draw(random, EnvelopeFormat.BodyKeySize);
        byte[] body = EnvelopeFormat.Seal(bodyKey, EnvelopeFormat.BodyLabel, Padding.Pad(request, _format.RecordSize), random);
        Envelope = new() { Epoch = directory.Epoch, Body = body.Wrap() };
        foreach ((Id32 holder, NodeInfo intermediate) in holders.Zip(intermediates))
        {
            byte[] inner = Sealing.Seal(kem, directory.Find(holder)!.SealingKey, EnvelopeFormat.HolderLabel, bodyKey.Span, random, out Secret holderKey);
            byte[] outer = Sealing.Seal(
                kem, intermediate.SealingKey, EnvelopeFormat.IntermediateLabel, [.. holder.ToArray(), .. inner], random, out Secret intermediateKey);
            Envelope.Lanes.Add(new Lane { Intermediate = intermediate.Id.Wrap(), Sealed = outer.Wrap() });
            _lanes.Add((holder, intermediate.Id, holderKey, intermediateKey));
        }
    }

    public Envelope Envelope { get; }

    /// <summary>One outcome for each lane. A receipt that is absent or does not open counts as unanswered.</summary>
    public LaneOutcome[] Receipts(EnvelopeReply reply) =>
        [.. _lanes.Select((lane, i) => new LaneOutcome(lane.Holder, lane.Intermediate, Status(reply, i) ?? LaneStatus.Unanswered))];

    /// <summary>The box in the body that the courier passed on, if there is one. The caller checks that it is genuine.</summary>
    public Box? Body(EnvelopeReply reply)
    {
        foreach ((_, _, Secret holderKey, Secret intermediateKey) in _lanes)
        {
            if (SecretBox.Open(intermediateKey, EnvelopeFormat.ReplyBodyLabel, reply.Body.Span) is { } inner
                && SecretBox.Open(holderKey, EnvelopeFormat.ReplyBodyLabel, inner) is { } record)
            {
                return _format.ToBox(Padding.Read(BoxRecord.Parser, record));
            }
        }

        return null;
    }

    public void Dispose()
    {
        foreach ((_, _, Secret holderKey, Secret intermediateKey) in _lanes)
        {
            holderKey.Dispose();
            intermediateKey.Dispose();
        }
    }

    private LaneStatus? Status(EnvelopeReply reply, int lane)
    {
        if (lane >= reply.Receipts.Count
            || SecretBox.Open(_lanes[lane].IntermediateKey, EnvelopeFormat.ReceiptLabel, reply.Receipts[lane].Span) is not [var word, .. var rest])
        {
            return null;
        }

        // An intermediate speaks only for itself: it cannot claim that the holder stored anything.
        return word == (byte)LaneStatus.Kept ? LaneStatus.Kept
            : SecretBox.Open(_lanes[lane].HolderKey, EnvelopeFormat.ReceiptLabel, rest) is [>= (byte)LaneStatus.Stored and <= (byte)LaneStatus.Full and var status]
                ? (LaneStatus)status
            : null;
    }
}
