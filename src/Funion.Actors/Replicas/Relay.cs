using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// One lane at its intermediate. It passes the lane to its holder, keeps it if the holder is away, and answers the courier at
/// one fixed offset, whatever has come of it, even if it is the holder itself.
/// </summary>
internal sealed class Relay(ReplicaParts replica, string id) : UntypedActor
{
    private readonly NodeContext _context = replica.Context;
    private Accepted? _lane;
    private Secret? _replyKey;
    private Id32 _holder;
    private LaneReply? _answer;
    private bool _kept;
    private bool _answered;

    private enum Signal
    {
        Kept,
        Offset,
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case LinkFrame { Frame.Relay: { } lane } from when _lane is null && _context.Directory.Parameters() is { } parameters:
                Begin(from, lane, parameters);
                break;
            case LinkFrame { Frame.Delivered: { } reply } from:
                Hear(Id32.From(from.Peer.Span), reply);
                break;
            case Local local:
                Hear(_context.Id, local.Reply);
                break;
            case Signal.Kept:
                _kept = true;
                break;
            case Signal.Offset:
                AnswerCourier(_lane!);
                break;
        }

        if (_lane is null || _answered)
        {
            Context.Stop(Self);
        }
    }

    protected override void PostStop() => _replyKey?.Dispose();

    private void Begin(LinkFrame from, LaneRequest outer, NetworkParameters parameters)
    {
        _lane = new(Id32.From(from.Peer.Span), from.Frame.Exchange, new(parameters, _context.Ciphers.Kem));
        _context.Clock.TellAt(_context.Clock.Elapsed + parameters.IntermediateOffset, Self, Signal.Offset);
        if (outer.Sealed.Length != _lane.Format.LaneSize || outer.Body.Length != _lane.Format.BodySize
            || _context.Keys.Open(outer.Epoch, EnvelopeFormat.IntermediateLabel, outer.Sealed.Span) is not { } opened)
        {
            return;
        }

        (_replyKey, _holder) = (opened.ReplyKey, Id32.From(opened.Plaintext.AsSpan(0, Id32.Size)));
        LaneRequest inner = new() { Epoch = outer.Epoch, Sealed = opened.Plaintext[Id32.Size..].Wrap(), Body = outer.Body };
        if (_holder == _context.Id)
        {
            replica.Asker.Watch(ServeLocallyAsync(inner, parameters, Self));
        }
        else if (_context.Directory.FindNode(_holder) is { Role: NodeRole.Replica }
            && (!replica.Links.Send(_holder, new() { Exchange = Convert.FromHexString(id).Wrap(), Deliver = inner }) || replica.Silent.ContainsKey(_holder)))
        {
            // It cannot tell a write from a read, so it keeps both.
            replica.Asker.Watch(KeepAsync(inner, parameters, Self));
        }
    }

    private async Task ServeLocallyAsync(LaneRequest lane, NetworkParameters parameters, IActorRef self)
    {
        if (await replica.Holder.AnswerAsync(lane, parameters).ConfigureAwait(false) is { } reply)
        {
            self.Tell(new Local(reply), ActorRefs.NoSender);
        }
    }

    private async Task KeepAsync(LaneRequest lane, NetworkParameters parameters, IActorRef self)
    {
        if (await replica.Owed.KeepAsync(_holder, lane, _context.Clock.UtcNow + parameters.BoxLifetime).ConfigureAwait(false))
        {
            self.Tell(Signal.Kept, ActorRefs.NoSender);
        }
    }

    private void Hear(Id32 peer, LaneReply reply)
    {
        replica.Silent.TryRemove(peer, out _);
        if (_lane is not null && peer == _holder && LaneReplies.IsFromHolder(_lane.Format, reply))
        {
            _answer = reply;
        }
    }

    private void AnswerCourier(Accepted lane)
    {
        _answered = true;
        if (_answer is null && _holder != _context.Id && _context.Directory.FindNode(_holder) is not null)
        {
            replica.Silent[_holder] = true;
        }

        // A lane that did not open is answered under a key that nobody has, which looks the same.
        _replyKey ??= Secret.Draw(_context.Random);
        LaneReply reply = LaneReplies.FromIntermediate(lane.Format, _replyKey, _answer, _kept, _context.Random);
        replica.Links.Send(lane.Courier, new() { Exchange = lane.Exchange, Relayed = reply });
    }

    private sealed record Accepted(Id32 Courier, Google.Protobuf.ByteString Exchange, EnvelopeFormat Format);

    private sealed class Local(LaneReply reply) : INoSerializationVerificationNeeded
    {
        public LaneReply Reply { get; } = reply;
    }
}
