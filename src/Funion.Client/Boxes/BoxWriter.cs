using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>Writes boxes until each is durable on two replicas. Every try is a new envelope through whichever courier a slot drew.</summary>
internal sealed class BoxWriter : IWork, IDisposable
{
    private readonly EchoSender _sender;
    private readonly IEnumerator<Box> _unsent;
    private readonly Queue<Copies> _retries = new();
    private readonly Action _changed;
    private bool _disposed;

    /// <param name="sender">Carries the envelopes.</param>
    /// <param name="boxes">Taken one at a time, each when its first slot comes.</param>
    /// <param name="count">How many there are.</param>
    /// <param name="changed">Called under the sender's gate when a box is first sent, stored or found in conflict.</param>
    public BoxWriter(EchoSender sender, IEnumerable<Box> boxes, int count, Action changed)
    {
        (_sender, _unsent, _changed) = (sender, boxes.GetEnumerator(), changed);
        Unsent = Unstored = count;
        sender.Add(this);
    }

    public Urgency Urgency { get; set; } = Urgency.Awaited;

    public int Unsent { get; private set; }

    public int Unstored { get; private set; }

    /// <summary>Boxes that both holders refused, or that packets have become too small for, which no retry will change.</summary>
    public int Refused { get; private set; }

    public bool IsFinished => Unstored == Refused;

    /// <summary>The bytes, padded with zeros, as consecutive boxes. Enumerating it to the end wipes the capabilities it derives.</summary>
    public static IEnumerable<Box> Seal(WriteCapability first, byte[] context, byte[] bytes, int count, NetworkParameters parameters)
    {
        byte[] plaintext = new byte[EnvelopeFormat.BoxPayload(parameters)];
        WriteCapability current = first;
        try
        {
            for (int i = 0; i < count; i++)
            {
                ReadOnlySpan<byte> rest = bytes.AsSpan(Math.Min(bytes.Length, i * plaintext.Length));
                Array.Clear(plaintext);
                rest[..Math.Min(rest.Length, plaintext.Length)].CopyTo(plaintext);
                yield return current.Seal(context, plaintext);
                WriteCapability next = current.Next();
                (current == first ? null : current)?.Dispose();
                current = next;
            }
        }
        finally
        {
            (current == first ? null : current)?.Dispose();
        }
    }

    public Urgency? Wants(NodeInfo destination, TimeSpan slot)
    {
        // A late reply may have finished a box that was already queued again.
        while (_retries.TryPeek(out Copies? head) && head.IsSettled)
        {
            _retries.Dequeue();
        }

        return destination.Role == NodeRole.StorageCourier && (Unsent > 0 || _retries.Count > 0) ? Urgency : null;
    }

    public Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot)
    {
        if (!_retries.TryDequeue(out Copies? copies))
        {
            _unsent.MoveNext();
            copies = new(EnvelopeFormat.ToRecord(_unsent.Current));
            Unsent--;
            _changed();
        }

        if (copies.Box.Ciphertext.Length > new EnvelopeFormat(directory.Parameters, _sender.Context.Ciphers.Kem).CiphertextSize)
        {
            // The network has shrunk its packets since the box was sealed. An empty request is cover.
            copies.IsTooLarge = true;
            Refused++;
            _changed();
            return new(new(), _ => { }, () => { });
        }

        SentEnvelope sent = new(copies.Box, null, directory, _sender.Context.Ciphers.Kem, _sender.Context.Random);
        return new(new() { Envelope = sent.Envelope }, reply => Replied(copies, sent, reply), () => _retries.Enqueue(copies), sent);
    }

    public void Dispose()
    {
        lock (_sender.Gate)
        {
            _disposed = true;
            _sender.Remove(this);
            _unsent.Dispose();
        }
    }

    private void Replied(Copies copies, SentEnvelope sent, ServiceReply reply)
    {
        if (_disposed || copies.IsSettled || reply.Envelope is null)
        {
            return;
        }

        copies.Outcomes.UnionWith(sent.Receipts(reply.Envelope));
        if (copies.IsSettled)
        {
            Unstored -= copies.IsStored ? 1 : 0;
            Refused += copies.IsStored ? 0 : 1;
            _changed();
        }
    }

    /// <summary>What the receipts of all tries say of one box.</summary>
    private sealed class Copies(BoxRecord box)
    {
        public BoxRecord Box { get; } = box;

        public HashSet<LaneOutcome> Outcomes { get; } = [];

        public bool IsTooLarge { get; set; }

        /// <summary>One holder has it; so has the other, or a third replica keeps it for the other.</summary>
        public bool IsStored => Outcomes.Any(one => one.Status == LaneStatus.Stored && Outcomes.Any(other => other.Holder != one.Holder
            && (other.Status == LaneStatus.Stored || (other.Status == LaneStatus.Kept && other.Intermediate != one.Holder))));

        public bool IsSettled => IsStored || IsTooLarge
            || Outcomes.Where(outcome => outcome.Status is LaneStatus.Conflict or LaneStatus.Refused).DistinctBy(outcome => outcome.Holder).Count() >= Placement.Copies;
    }
}
