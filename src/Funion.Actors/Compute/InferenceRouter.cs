using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>The one actor of a cluster that knows its workers. It places jobs on them, and passes inputs on.</summary>
internal sealed class InferenceRouter(IClock clock, IDirectorySource directory) : UntypedActor
{
    public const string Name = "router";
    private readonly Reservations _reservations = new();
    private readonly Dictionary<string, IActorRef> _workers = [];
    private readonly Dictionary<string, IActorRef> _jobs = [];
    private IDisposable? _timer;

    private enum Signal
    {
        Review,
    }

    protected override void PreStart() => Self.Tell(Signal.Review);

    protected override void PostStop() => _timer?.Dispose();

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Heartbeat heartbeat:
                _workers[NameOf(Sender)] = Context.Watch(Sender);
                _reservations.Hear(NameOf(Sender), DirectoryCodec.Read(ListedModel.Parser.ParseFrom(heartbeat.Offer)), clock.Elapsed);
                break;
            case Terminated worker:
                _reservations.Lose(NameOf(worker.ActorRef));
                Review();
                break;
            case Reserve request when directory.Parameters() is { } parameters:
                _jobs[request.Job] = Sender;
                Sender.Tell(new Placed { Worker = _reservations.Reserve(request, parameters.Edge(request.Terms.Bucket), clock.Elapsed) ?? "" });
                break;
            case Piece piece when _reservations.WorkerOf(piece.Job) is { } worker:
                _workers[worker].Forward(piece);
                break;
            case Release release:
                _reservations.Release(release.Job);
                break;
            case Question { HasCatalog: true } question:
                Sender.Tell(new Answer { Id = question.Id, Catalog = new() { Offers = { _reservations.Offers.Select(offer => DirectoryCodec.Write(offer).ToByteString()) } } });
                break;
            case Question { Tokenizer: { } wanted } when _reservations.WorkerWith(offer => offer.TokenizerDigest == wanted.Digest.AsId()) is { } worker:
                _workers[worker].Forward(message);
                break;
            case Signal.Review:
                Review();
                _timer = clock.TellAt(clock.Elapsed + Reservations.RenewEvery, Self, Signal.Review);
                break;
        }
    }

    /// <summary>With the actor's incarnation, so that a worker that started again is another worker.</summary>
    private static string NameOf(IActorRef worker) => worker.Path.ToStringWithUid();

    private void Review()
    {
        foreach ((string job, string worker) in _reservations.Review(clock.Elapsed))
        {
            _jobs[job].Tell(new Placed { Worker = worker });
        }

        _jobs.Keys.Where(job => !_reservations.HasJob(job)).ToList().ForEach(job => _jobs.Remove(job));
        _workers.Keys.Where(worker => !_reservations.HasWorker(worker)).ToList().ForEach(worker => _workers.Remove(worker));
    }
}
