using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Fuzz;

/// <summary>
/// A storage frame goes to a real replica or courier of a small simulated network, or a reply to a client's envelope. The first
/// byte picks the way. The second says what the harness does first, as a dishonest party could: seal, sign, and for which holder.
/// </summary>
internal sealed class EnvelopeTarget : Target
{
    private const byte Sealed = 1, Signed = 2, OtherHolder = 4;

    private static readonly (string From, string To)[] Ways = [("storage-1", "replica-1"), ("replica-2", "replica-1"), ("replica-1", "storage-1")];
    private static readonly string[] Holders = ["replica-1", "replica-2", "storage-1", "authority-1"];
    private static readonly NetworkParameters Parameters = new() { UserPayload = 8000, MixLoopRate = 0, BoxLifetime = TimeSpan.FromMinutes(1) };
    private static readonly EnvelopeFormat Format = new(Parameters, CipherSuite.Real.Kem);

    private readonly SimulatedMixnet _mixnet = new(new() { Parameters = Parameters, Gateways = 1, Mixes = 3, StorageCouriers = 1, ComputeCouriers = 0, Replicas = 2 });
    private readonly KeyPair _writer = Samples.Identity("writer");
    private readonly SeededRandom _random = new(1);
    private (string From, string To) _way;
    private StorageFrame? _waiting;
    private bool _answered;

    public EnvelopeTarget()
    {
        _mixnet.Network.Links.Tap += Tap;
        _mixnet.Network.RunFor(TimeSpan.FromSeconds(5));
    }

    public override IEnumerable<byte[]> Seeds
    {
        get
        {
            BoxRecord box = new() { Id = _writer.Public.Wrap(), Ciphertext = ByteString.CopyFromUtf8("box") };
            LaneRequest write = new() { Sealed = new byte[EnvelopeFormat.BodyKeySize].Wrap(), Body = box.ToByteString() };
            LaneRequest read = new(write) { Body = new BoxRecord { Id = box.Id }.ToByteString() };
            (byte Way, byte Options, IMessage Message)[] seeds =
            [
                (0, Sealed | Signed, new StorageFrame { Exchange = box.Id, Relay = write }),
                (0, Sealed | OtherHolder, new StorageFrame { Relay = read }),
                (1, Sealed | Signed, new StorageFrame { Deliver = read }),
                (1, Sealed | Signed, new StorageFrame { HandOver = write }),
                (1, Signed, new StorageFrame { Copy = new() { Box = box, ExpiresUnixSeconds = 1L << 40 } }),
                (3, Sealed | Signed, new LaneReply { Receipt = new byte[] { (byte)LaneStatus.Found }.Wrap(), Body = box.ToByteString() }),
                (4, Sealed, new Envelope { Lanes = { new Lane { Intermediate = box.Id }, new Lane { Intermediate = write.Sealed } } }),
            ];
            return seeds.Select(seed => (byte[])[seed.Way, seed.Options, .. seed.Message.ToByteArray()]);
        }
    }

    private NetworkDirectory Directory => _mixnet.Network["storage-1"].Directory.Current!;

    public override void Dispose()
    {
        _mixnet.Dispose();
        base.Dispose();
    }

    protected override bool Parse(byte[] input) => input switch
    {
        [< 3 and byte way, byte options, .. byte[] rest] => Padding.Read(StorageFrame.Parser, Framed(rest)) is { } frame && Send(Ways[way], frame, options),
        [3, byte options, .. byte[] rest] => Padding.Read(LaneReply.Parser, Framed(rest)) is { } reply && Answer(reply, options),
        [4, byte options, .. byte[] rest] => Padding.Read(Envelope.Parser, Framed(rest)) is { } envelope && Fits(envelope, options),
        _ => false,
    };

    private static bool Fits(Envelope envelope, byte options)
    {
        if ((options & Sealed) != 0)
        {
            envelope.Body = new byte[Format.BodySize + envelope.Body.Length].Wrap();
            envelope.Lanes.ToList().ForEach(lane => lane.Sealed = new byte[Format.LaneSize + lane.Sealed.Length].Wrap());
        }

        // The courier passes each lane on, with the body, in one frame.
        bool fits = Format.Fits(envelope);
        Require(!fits || (envelope.Lanes.Count == 2 && envelope.Lanes.All(lane => lane.Sealed.Length + envelope.Body.Length + 128 <= Format.FrameSize)));
        return fits;
    }

    private bool Send((string From, string To) way, StorageFrame frame, byte options)
    {
        Sign(frame.Copy?.Box, options);
        if ((options & Sealed) != 0 && (frame.Relay ?? frame.Deliver ?? frame.HandOver) is { } lane)
        {
            Seal(lane, options, throughIntermediate: frame.Relay is not null);
        }

        if (Padding.Overhead + frame.CalculateSize() > Format.FrameSize)
        {
            return false;
        }

        (_way, _waiting, _answered) = (way, frame, false);
        _mixnet.Network.RunUntil(() => _waiting is null, TimeSpan.FromSeconds(10));
        _mixnet.Network.RunFor(Parameters.ServiceWindow);
        return _answered;
    }

    /// <summary>Puts the input in the place of a decoy, and checks that an answer has the one size whatever was asked.</summary>
    private void Tap(FrameInFlight frame)
    {
        if (frame.Kind != LinkKind.Storage || Padding.Read(StorageFrame.Parser, frame.Frame) is not { } sent)
        {
            return;
        }

        Require(sent.Relayed is null || LaneReplies.IsFromIntermediate(Format, sent.Relayed));
        Require(sent.Delivered is null || LaneReplies.IsFromHolder(Format, sent.Delivered));
        _answered |= frame.From == _way.To && sent.KindCase != StorageFrame.KindOneofCase.None;
        if (_waiting is not null && (frame.From, frame.To) == _way)
        {
            Padding.Write(_waiting, frame.Frame);
            _waiting = null;
        }
    }

    /// <summary>The lane comes with the body's key where its seal belongs, the record as its body, and its epoch counted from now.</summary>
    private void Seal(LaneRequest lane, byte options, bool throughIntermediate)
    {
        using Secret bodyKey = new(Sized(lane.Sealed.Span, EnvelopeFormat.BodyKeySize));
        Id32 holder = _mixnet.Network[Holders[options / OtherHolder % Holders.Length]].Id;
        byte[] inner = SealTo(options / OtherHolder % 2, EnvelopeFormat.HolderLabel, lane.Sealed.Span);
        lane.Epoch += Directory.Epoch;
        lane.Body = EnvelopeFormat.Seal(bodyKey, EnvelopeFormat.BodyLabel, Record(lane.Body, options), _random).Wrap();
        lane.Sealed = (throughIntermediate ? SealTo(0, EnvelopeFormat.IntermediateLabel, [.. holder.ToArray(), .. inner]) : inner).Wrap();
    }

    private byte[] SealTo(int replica, string label, ReadOnlySpan<byte> plaintext)
    {
        byte[] key = Directory.Find(_mixnet.Network[Holders[replica]].Id)!.SealingKey;
        byte[] bytes = Sealing.Seal(Format.Kem, key, label, plaintext, _random, out Secret replyKey);
        replyKey.Dispose();
        return bytes;
    }

    private byte[] Record(ByteString bytes, byte options)
    {
        BoxRecord? record = Padding.Read(BoxRecord.Parser, Framed(bytes.Span));
        Sign(record, options);
        return Sized(record is null ? bytes.Span : Padding.Frame(record), Format.RecordSize);
    }

    private void Sign(BoxRecord? record, byte options)
    {
        if (record is not null && (options & Signed) != 0)
        {
            record.Ciphertext = record.Ciphertext.Length > 1 ? Sized(record.Ciphertext.Span, Format.CiphertextSize).Wrap() : record.Ciphertext;
            record.Signature = Signing.Sign(_writer, record.Ciphertext.Span).Wrap();
        }
    }

    /// <summary>What a holder and an intermediate who work together can say to a client.</summary>
    private bool Answer(LaneReply words, byte options)
    {
        using SentEnvelope sent = new(new() { Id = _writer.Public.Wrap() }, null, Directory, Format.Kem, _random);
        Lane lane = sent.Envelope.Lanes[0];
        using Opened outer = Open(Id32.From(lane.Intermediate.Span), EnvelopeFormat.IntermediateLabel, lane.Sealed.Span);
        using Opened inner = Open(Id32.From(outer.Plaintext.AsSpan(0, Id32.Size)), EnvelopeFormat.HolderLabel, outer.Plaintext.AsSpan(Id32.Size));
        LaneReply holder = (options & Sealed) == 0 ? words : new()
        {
            Receipt = EnvelopeFormat.Seal(inner.ReplyKey, EnvelopeFormat.ReceiptLabel, words.Receipt.Span, _random).Wrap(),
            Body = EnvelopeFormat.Seal(inner.ReplyKey, EnvelopeFormat.ReplyBodyLabel, Record(words.Body, options), _random).Wrap(),
        };
        LaneReply relayed = LaneReplies.FromIntermediate(Format, outer.ReplyKey, options < 128 ? holder : null, kept: options % 2 == 0, _random);
        EnvelopeReply reply = new() { Receipts = { relayed.Receipt }, Body = relayed.Body };

        // Only the holder's own key can say that a box is stored, and one lane cannot speak for the other.
        Require(sent.Receipts(reply) is [{ Status: var status }, { Status: LaneStatus.Unanswered }]
            && Enum.IsDefined(status) && (status >= LaneStatus.Kept || (options & Sealed) != 0));
        return sent.Body(reply)?.Verify() == true;
    }

    private Opened Open(Id32 replica, string label, ReadOnlySpan<byte> bytes) =>
        _mixnet.Network.Nodes.First(node => node.Id == replica).Context.Keys.Open(Directory.Epoch, label, bytes)!;
}
