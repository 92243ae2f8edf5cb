using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>Reads consecutive boxes that may not exist yet, backing off while they are missing. It always reads all of them.</summary>
internal sealed class BoxReader : IWork, IDisposable
{
    /// <summary>Boxes asked for beyond the first missing one: a few at first, and more as they turn out to exist.</summary>
    private const int FirstWindow = 4;
    private const int LargestWindow = 64;
    private readonly EchoSender _sender;
    private readonly NetworkParameters _parameters;
    private readonly byte[] _context;
    private readonly Action _changed;
    private readonly List<Wanted> _boxes = [];
    private readonly int _count;
    private int _firstMissing;
    private bool _disposed;

    /// <param name="sender">Carries the envelopes.</param>
    /// <param name="first">The first box's capability, which stays the caller's.</param>
    /// <param name="context">The BACAP context.</param>
    /// <param name="count">How many boxes.</param>
    /// <param name="parameters">Give the size of a box and the pace of polling.</param>
    /// <param name="changed">Called under the sender's gate when a box arrives.</param>
    public BoxReader(EchoSender sender, ReadCapability first, byte[] context, int count, NetworkParameters parameters, Action changed)
    {
        (_sender, _context, _count, _parameters, _changed) = (sender, context, count, parameters, changed);
        _boxes.Add(new(first));
    }

    /// <summary>The least time between two reads of one box, for a sender with many slots.</summary>
    public TimeSpan LeastGap { get; init; }

    public int Arrived { get; private set; }

    public bool IsComplete => Arrived == _count;

    /// <summary>When reading begins; null until <see cref="Start"/>.</summary>
    public TimeSpan? From { get; private set; }

    /// <summary>The boxes' plaintexts in order, once complete; null if one is a tombstone.</summary>
    public byte[]? Bytes()
    {
        int size = EnvelopeFormat.BoxPayload(_parameters);
        byte[] bytes = new byte[_count * size];
        for (int i = 0; i < _count; i++)
        {
            if (_boxes[i].Plaintext?.Length != size)
            {
                return null;
            }

            _boxes[i].Plaintext.CopyTo(bytes.AsSpan(i * size));
        }

        return bytes;
    }

    public void Start(TimeSpan from)
    {
        lock (_sender.Gate)
        {
            From = from;
            _sender.Add(this);
        }
    }

    public Urgency? Wants(NodeInfo destination, TimeSpan slot) =>
        destination.Role == NodeRole.StorageCourier && slot >= From ? Choose(slot)?.Urgency : null;

    public Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot)
    {
        int index = Choose(slot)!.Value.Index;
        while (_boxes.Count <= index)
        {
            _boxes.Add(new(_boxes[^1].Capability.Next()));
        }

        Wanted box = _boxes[index];
        box.FirstAsked ??= slot;
        box.NotBefore = slot + Gap(slot - box.FirstAsked.Value);
        box.InFlight++;
        box.Id ??= box.Capability.BoxId(_context);
        SentEnvelope sent = new(new() { Id = box.Id.Value.Wrap() }, box.KnownHolder, directory, _sender.Context.Ciphers.Kem, _sender.Context.Random);
        return new(new() { Envelope = sent.Envelope }, reply => Replied(box, sent, reply), () => box.InFlight--, sent);
    }

    public void Dispose()
    {
        lock (_sender.Gate)
        {
            _disposed = true;
            _sender.Remove(this);
            foreach (Wanted box in _boxes.Skip(1))
            {
                box.Capability.Dispose();
            }
        }
    }

    /// <summary>No pause for two echoes, in which the box most likely appears; then one that grows with the wait.</summary>
    private TimeSpan Gap(TimeSpan waited)
    {
        TimeSpan echo = _parameters.MeanEcho;
        return TimeSpan.FromTicks(Math.Max(LeastGap.Ticks, Math.Min((waited - (echo * 2)).Ticks / 8, echo.Ticks)));
    }

    private (int Index, Urgency Urgency)? Choose(TimeSpan slot)
    {
        (int Index, Urgency Urgency)? best = null;
        int end = Math.Min(_count, _firstMissing + Math.Min(LargestWindow, FirstWindow + (2 * Arrived)));
        for (int i = _firstMissing; i < end; i++)
        {
            Wanted? box = i < _boxes.Count ? _boxes[i] : null;
            if (box?.FirstAsked is null)
            {
                return (i, Urgency.Read);
            }

            Urgency urgency = box.InFlight == 0 ? Urgency.Poll : Urgency.Spare;
            if (box.Plaintext is null && slot >= box.NotBefore && (urgency == Urgency.Poll || i == _firstMissing) && !(best?.Urgency <= urgency))
            {
                best = (i, urgency);
            }
        }

        return best;
    }

    private void Replied(Wanted box, SentEnvelope sent, ServiceReply reply)
    {
        if (_disposed || box.Plaintext is not null || reply.Envelope is null)
        {
            return;
        }

        BoxOpening opening = BoxOpening.Forged;
        byte[] plaintext = [];
        if (sent.Body(reply.Envelope) is { } found)
        {
            opening = box.Capability.Open(_context, found, out plaintext);
        }

        if (opening == BoxOpening.Forged)
        {
            // The courier passes on the first lane's body. If only the second holder has the box, it goes first next time.
            box.KnownHolder = sent.Receipts(reply.Envelope) is [_, { Status: LaneStatus.Found } second] ? second.Holder : null;
            return;
        }

        box.Plaintext = opening == BoxOpening.Opened ? plaintext : [];
        Arrived++;
        while (_firstMissing < _boxes.Count && _boxes[_firstMissing].Plaintext is not null)
        {
            _firstMissing++;
        }

        _changed();
    }

    private sealed class Wanted(ReadCapability capability)
    {
        public ReadCapability Capability { get; } = capability;

        public Id32? Id { get; set; }

        public Id32? KnownHolder { get; set; }

        public byte[]? Plaintext { get; set; }

        public TimeSpan? FirstAsked { get; set; }

        public TimeSpan NotBefore { get; set; }

        public int InFlight { get; set; }
    }
}
