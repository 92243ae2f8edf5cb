using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>One device's actor. It feeds the engine, which batches on its own thread, and cancels each job at its edge.</summary>
internal sealed class Worker(IClock clock, IActorRef router, IInferenceEngine engine, ModelOffer offer, byte[]? tokenizer, Action<bool> setIdle) : UntypedActor
{
    private readonly Heartbeat _heartbeat = new() { Offer = DirectoryCodec.Write(offer).ToByteString() };
    private readonly Dictionary<string, Assignment> _jobs = [];
    private IDisposable? _timer;

    private enum Signal
    {
        Beat,
    }

    protected override void PreStart() => Self.Tell(Signal.Beat);

    protected override void PostStop()
    {
        _timer?.Dispose();
        _jobs.Keys.ToList().ForEach(End);
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Signal.Beat:
                router.Tell(_heartbeat);
                _timer = clock.TellAt(clock.Elapsed + Reservations.RenewEvery, Self, Signal.Beat);
                break;
            case Piece piece:
                Take(piece);
                break;
            case Finished finished when _jobs.TryGetValue(finished.Job, out Assignment? job):
                foreach (Piece piece in Pieces.Split(finished.Job, JobCodec.Encode(finished.Output)))
                {
                    job.Owner.Tell(piece);
                }

                End(finished.Job);
                break;
            case EdgeReached edge:
                End(edge.Job);
                break;
            case Question { Tokenizer.Offset: >= 0 and var offset } question when offset < tokenizer?.Length:
                Sender.Tell(new Answer { Id = question.Id, Tokenizer = ByteString.CopyFrom(tokenizer, offset, Math.Min(Pieces.Size, tokenizer!.Length - offset)) });
                break;
        }

        setIdle(_jobs.Count == 0);
    }

    /// <summary>What is wrong with a stranger's input. Without the second check, it could take room that was reserved for others.</summary>
    private static string? Fault(InferenceInput? input, TicketTerms terms) => input switch
    {
        null => "its input is not one for this model",
        TextInput text when text.Tokens.Length > terms.PromptTokens || (long)text.Tokens.Length + text.MaxTokens > terms.TotalTokens =>
            "its input needs more tokens than the ticket reserved",
        _ => null,
    };

    private void Take(Piece piece)
    {
        if (!_jobs.TryGetValue(piece.Job, out Assignment? job))
        {
            TimeSpan edge = clock.Elapsed + TimeSpan.FromMilliseconds(piece.MillisecondsToEdge);
            job = _jobs[piece.Job] = new(Sender, edge, clock.TellAt(edge, Self, new EdgeReached(piece.Job)));
        }

        job.Input?.Add(piece);
        if (job.Input?.Whole is { } bytes)
        {
            (IActorRef self, string id, InferenceInput? input, job.Input) = (Self, piece.Job, JobCodec.DecodeInput(bytes, engine.Profile), null);
            if (Fault(input, piece.Terms) is { } fault)
            {
                self.Tell(new Finished(id, new FailedOutput(fault)));
            }
            else
            {
                job.Work = engine.Submit(input!, job.Edge - clock.Elapsed, output => self.Tell(new Finished(id, output), ActorRefs.NoSender));
            }
        }
    }

    private void End(string id)
    {
        if (_jobs.Remove(id, out Assignment? job))
        {
            job.Timer.Dispose();
            job.Work?.Dispose();
        }
    }

    private sealed record Assignment(IActorRef Owner, TimeSpan Edge, IDisposable Timer)
    {
        /// <summary>Null once it is whole.</summary>
        public Pieces? Input { get; set; } = new();

        public IDisposable? Work { get; set; }
    }

    private sealed record Finished(string Job, InferenceOutput Output);

    private sealed record EdgeReached(string Job);
}
