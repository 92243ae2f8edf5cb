using System.Buffers.Binary;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.TestKit;

/// <summary>Builds a <see cref="Flaw"/> into one run, through the links and the parts that roles are given. It needs the stand-in ciphers.</summary>
internal sealed class Sabotage(Flaw flaw, AuditStage stage, IRandom random)
{
    private readonly SphinxGeometry _geometry = stage.Parameters.Sphinx(StandInCiphers.Instance).Geometry;
    private readonly List<HastyClock> _hasty = [];
    private BoxRecord _envelope = new();

    /// <summary>Whether a padded message is cover, a decoy, or the answer to cover.</summary>
    public static bool IsEmpty(ReadOnlySpan<byte> padded) => BinaryPrimitives.ReadInt32BigEndian(padded[1..]) == 0;

    /// <summary>The frame's size on the wire, or null if it is not sent.</summary>
    public int? Send(FrameInFlight frame)
    {
        if (flaw == Flaw.SometimesAMillisecondLate && frame.Kind == LinkKind.Storage && IsStorageCourier(frame.To) && !IsEmpty(frame.Frame)
            && !_envelope.Signature.IsEmpty && random.Below(5) == 0)
        {
            frame.Delay(TimeSpan.FromMilliseconds(1));
        }

        return flaw switch
        {
            Flaw.NoClientCover when IsRequest(frame, "client") && IsEmpty(frame.Frame.AsSpan(_geometry.UserData)) => null,
            Flaw.NoComputeCover when IsRequest(frame, "compute") && IsEmpty(frame.Frame.AsSpan(_geometry.UserData)) => null,
            Flaw.NoLinkDecoys when frame.Kind == LinkKind.Storage && IsEmpty(frame.Frame) => null,
            Flaw.NoReplyToCover when IsReply(frame) && IsEmpty(frame.Frame.AsSpan(^_geometry.ForwardPayload)) => null,
            Flaw.NoFramePadding => frame.Frame.AsSpan().LastIndexOfAnyExcept((byte)0) + 1,
            Flaw.RarelyAByteShort when IsRequest(frame, "client") && !IsEmpty(frame.Frame.AsSpan(_geometry.UserData)) && random.Below(40) == 0 =>
                frame.Frame.Length - 1,
            _ => frame.Frame.Length,
        };
    }

    /// <summary>The directory from which a sender takes its rate and its share of storage slots.</summary>
    public IDirectorySource ForSender(IDirectorySource source, TappedCiphers ciphers, Func<bool> hasJob) => flaw switch
    {
        Flaw.NoFixedRate => new BentDirectory(source, hasJob, given => given with { ClientRate = given.ClientRate * 2 }),
        Flaw.SlightlyFaster => new BentDirectory(source, hasJob, given => given with { ClientRate = given.ClientRate * 1.15 }),
        Flaw.NoDestinationFirst => new BentDirectory(source, () => ciphers.LastBuiltAnEnvelope, given => given with { StorageShare = 1 }),
        _ => source,
    };

    public IClock ForReplica(IClock clock)
    {
        if (flaw != Flaw.NoFixedOffset)
        {
            return clock;
        }

        _hasty.Add(new(clock, stage.Parameters.IntermediateOffset));
        return _hasty[^1];
    }

    /// <summary>The other lane may be a slot behind; a holder waits out one slot, and its answer another.</summary>
    public void StoreAnswered() => _hasty.ForEach(clock => clock.RingWithin(stage.Parameters.StorageSlot * 3.2));

    /// <summary>Changes the terms that the compute courier reads, to those that fit the answer it is about to compute.</summary>
    public void RewriteTicket(Span<byte> ticket)
    {
        Span<byte> padded = ticket[(ReadCapability.Size + WriteCapability.Size)..];
        if (flaw is Flaw.NoReleaseAtEdge or Flaw.NoFixedBoxCount or Flaw.SlightlyLateRelease && Padding.Read(TicketTerms.Parser, padded) is { } terms)
        {
            uint needed = (uint)stage.Parameters.BucketWithin(AuditStage.TimeToAnswer(stage.LastAnswerTokens)) + 1;
            terms.Bucket = flaw == Flaw.NoReleaseAtEdge ? needed : flaw == Flaw.SlightlyLateRelease && 2 * needed > terms.Bucket ? terms.Bucket + 2 : terms.Bucket;
            terms.OutputBoxes = flaw == Flaw.NoFixedBoxCount ? (uint)stage.Parameters.BoxesFor(JobCodec.TextSize(stage.LastAnswerTokens)) : terms.OutputBoxes;
            Padding.Write(terms, padded);
        }
    }

    /// <summary>Replicas refuse a body that is unpadded or unsealed, so those flaws change only what the courier is shown.</summary>
    public Glimpse Show(Glimpse glimpse, Envelope? envelope)
    {
        if (flaw is not (Flaw.NoEnvelopePadding or Flaw.NoReplyPadding or Flaw.NoBodySeal or Flaw.SometimesAMillisecondLate))
        {
            return glimpse;
        }

        _envelope = envelope is null ? _envelope : Referee.Open(envelope, stage.Network);
        int recordSize = new EnvelopeFormat(stage.Parameters, StandInCiphers.Instance.Kem).RecordSize;
        return (flaw, glimpse.Kind) switch
        {
            (Flaw.NoEnvelopePadding, GlimpseKind.Envelope or GlimpseKind.Relay) => glimpse with { Size = glimpse.Size - recordSize + _envelope.CalculateSize() },
            (Flaw.NoReplyPadding, GlimpseKind.Relayed) when !_envelope.Signature.IsEmpty => glimpse with { Size = glimpse.Size - recordSize },
            (Flaw.NoBodySeal, GlimpseKind.Envelope or GlimpseKind.Relay) => glimpse with { Zeros = Padding.Pad(_envelope, recordSize).AsSpan().Count((byte)0) },
            _ => glimpse,
        };
    }

    private static bool IsRequest(FrameInFlight frame, string sender) => frame.Kind == LinkKind.Client && frame.From.StartsWith(sender, StringComparison.Ordinal);

    private static bool IsReply(FrameInFlight frame) =>
        frame.Kind == LinkKind.Mix && (IsStorageCourier(frame.From) || frame.From.StartsWith("compute", StringComparison.Ordinal));

    private static bool IsStorageCourier(string name) => name.StartsWith("storage", StringComparison.Ordinal);

    /// <summary>Gives other parameters for as long as a condition holds.</summary>
    private sealed class BentDirectory(IDirectorySource source, Func<bool> when, Func<NetworkParameters, NetworkParameters> bend) : IDirectorySource
    {
        public event Action? Changed
        {
            add => source.Changed += value;
            remove => source.Changed -= value;
        }

        public NetworkDirectory? Current => source.Current is { } given && when() ? new(given.Epoch, bend(given.Parameters), given.Nodes) : source.Current;

        public IReadOnlyList<NetworkDirectory> Known => source.Known;
    }

    /// <summary>A clock on which the timers of one length can be made to ring early.</summary>
    private sealed class HastyClock(IClock clock, TimeSpan length) : IClock
    {
        private readonly List<(IDisposable Timer, TimeSpan Due, Action Action)> _waiting = [];

        public DateTimeOffset UtcNow => clock.UtcNow;

        public TimeSpan Elapsed => clock.Elapsed;

        public IDisposable At(TimeSpan due, Action action)
        {
            IDisposable timer = clock.At(due, action);
            if (due - Elapsed == length)
            {
                _waiting.Add((timer, due, action));
            }

            return timer;
        }

        public void Post(Action work) => clock.Post(work);

        public void RingWithin(TimeSpan time)
        {
            foreach ((IDisposable timer, _, Action action) in _waiting.Where(waiting => waiting.Due > Elapsed + time))
            {
                timer.Dispose();
                clock.After(time, action);
            }

            _waiting.Clear();
        }
    }
}
