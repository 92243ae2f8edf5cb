using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>One ticket at its compute courier. It gives the same verdict to every repeat, and runs the job once. It lives in memory only.</summary>
internal sealed class JobEntity(ComputeParts compute, string id) : UntypedActor
{
    /// <summary>In mean echoes after its end: past the client's last repeat of the ticket.</summary>
    private const int Linger = 15;
    private const int MostWaiting = 8;
    private readonly NodeContext _context = compute.Context;
    private readonly List<(IActorRef Desk, ulong Id)> _waiting = [];
    private NetworkParameters? _parameters;
    private Secret? _replyKey;
    private Ticket? _ticket;
    private Verdict? _verdict;
    private JobRun? _run;

    private enum Signal
    {
        RouterSilent,
        Step,
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Question { Service.Ticket: { } ticket } question when _replyKey is not null || TryOpen(ticket):
                if (_waiting.Count < MostWaiting)
                {
                    _waiting.Add((Sender, question.Id));
                }

                break;
            case Placed placed when _ticket is not null && _verdict is null:
                Decide(placed.Worker.Length > 0 ? Verdict.Accepted : Verdict.Declined);
                _run?.Place(placed.Worker);
                break;
            case Signal.RouterSilent when _verdict is null:
                Decide(Verdict.Declined);
                break;
            case Placed placed:
                _run?.Place(placed.Worker);
                break;
            case Piece piece:
                _run?.Collect(piece);
                break;
            case Signal.Step when _run?.Step() == false:
                End();
                break;
        }

        if (_replyKey is null)
        {
            Context.Stop(Self);
        }
        else if (_verdict is { } verdict)
        {
            _waiting.ForEach(asker => asker.Desk.Tell(new Answer { Id = asker.Id, Service = new() { SealedVerdict = Ticket.SealVerdict(_replyKey, verdict, _context.Random) } }));
            _waiting.Clear();
        }
    }

    protected override void PostStop()
    {
        Forget();
        _replyKey?.Dispose();
    }

    private bool TryOpen(SealedTicket sealedTicket)
    {
        using Opened? opened = _context.Keys.Open(sealedTicket.Epoch, Ticket.Label, sealedTicket.Sealed.Span);
        if (opened is null || (_parameters = _context.Directory.Parameters()) is null)
        {
            return false;
        }

        (_replyKey, _ticket) = (new(opened.ReplyKey.Span), Ticket.Parse(opened.Plaintext));
        if (_ticket is null || !IsAllowed(_ticket.Terms, _parameters))
        {
            Decide(Verdict.Refused);
        }
        else if (compute.IsDraining)
        {
            Decide(Verdict.Declined);
        }
        else
        {
            compute.Router.Tell(new Reserve { Job = id, Terms = _ticket.Terms });
            _context.Clock.TellAt(_context.Clock.Elapsed + (_parameters.MeanEcho * 2) + Reservations.RenewEvery, Self, Signal.RouterSilent);
        }

        return true;
    }

    private bool IsAllowed(TicketTerms terms, NetworkParameters parameters) => _context.Directory.Known
        .SelectMany(directory => directory.Find(_context.Id)?.Models ?? [])
        .Any(offer => offer.Digest == terms.Model.AsId() && JobRules.Allows(terms, offer, parameters));

    private void Decide(Verdict verdict)
    {
        _verdict = verdict;
        _context.Counters.Add(verdict == Verdict.Accepted ? NodeCounter.JobsAccepted : NodeCounter.JobsDeclined);
        if (verdict == Verdict.Accepted)
        {
            IActorRef self = Self;
            _run = new(compute, id, _ticket!, _parameters!, message => compute.Router.Tell(message, self), () => self.Tell(Signal.Step, ActorRefs.NoSender));
        }
        else
        {
            End();
        }
    }

    private void End()
    {
        Forget();
        _context.Clock.TellAt(_context.Clock.Elapsed + (_parameters!.MeanEcho * Linger), Self, PoisonPill.Instance);
    }

    private void Forget()
    {
        _run?.Dispose();
        _ticket?.Dispose();
        (_run, _ticket) = (null, null);
    }
}
