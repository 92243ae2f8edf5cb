using Akka.Actor;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>What the jobs of one compute courier process share.</summary>
internal sealed class ComputeParts(NodeContext context, EchoSender sender, IActorRef router)
{
    private int _running;

    public NodeContext Context { get; } = context;

    public EchoSender Sender { get; } = sender;

    public IActorRef Router { get; } = router;

    /// <summary>While set, new jobs are declined.</summary>
    public bool IsDraining { get; set; }

    public bool IsIdle => Volatile.Read(ref _running) == 0;

    public void CountRunning(int change) => Interlocked.Add(ref _running, change);
}

/// <summary>
/// A compute courier takes tickets as a service, and is an ordinary client of the mixnet, with cover of its own, when it
/// fetches inputs and stores outputs.
/// </summary>
internal sealed class ComputeRole : IRole
{
    private readonly ComputeParts _parts;
    private readonly ServiceDesk _desk;
    private readonly WorkerCatalog _catalog;

    private ComputeRole(NodeContext context, Action<IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)>> publish)
    {
        EchoSender sender = new(new(context.Clock, context.Random, context.Ciphers, context.Transport, context.Directory), parameters => RateOf(context, parameters));
        sender.Settled += returned => CountLoop(context.Counters, sender, returned);
        IActorRef router = context.Entities.StartSingleton(InferenceRouter.Name, Props.Create(() => new InferenceRouter(context.Clock, context.Directory)));
        ComputeParts parts = _parts = new(context, sender, router);
        _desk = new(context, context.Entities.StartRegion("jobs", id => Props.Create(() => new JobEntity(parts, id))), JobOf);
        _catalog = new(context, router, publish);
    }

    /// <param name="context">The node.</param>
    /// <param name="publish">Told of the models that the cluster's workers serve, whenever those change.</param>
    public static IRole Start(NodeContext context, Action<IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)>> publish) => new ComputeRole(context, publish);

    public async Task DrainAsync()
    {
        _parts.IsDraining = true;
        await _parts.Context.Clock.DrainAsync(() => _parts.IsIdle).ConfigureAwait(false);
    }

    public void Dispose()
    {
        _catalog.Dispose();
        _desk.Dispose();
        _parts.Sender.Dispose();
    }

    /// <summary>Until a document in force has listed it, gateways take a courier for a client, and would drop what goes past that rate.</summary>
    private static double RateOf(NodeContext context, NetworkParameters parameters) =>
        context.Directory.Known.Any(known => known.Epoch <= context.Directory.Current?.Epoch && known.Find(context.Id) is not null)
            ? parameters.ComputeRate
            : parameters.ClientRate;

    private static void CountLoop(NodeCounters counters, EchoSender sender, bool returned)
    {
        counters.LoopWarning = sender.Health.Warning;
        counters.Add(NodeCounter.LoopsSent);
        if (!returned)
        {
            counters.Add(NodeCounter.LoopsLost);
        }
    }

    /// <summary>A repeated ticket has the same bytes, and so is the same job.</summary>
    private Id32? JobOf(ServiceRequest request, NetworkParameters parameters) =>
        request.Ticket is { } ticket && ticket.Sealed.Length == Ticket.Size + Sealing.Overhead(_parts.Context.Ciphers.Kem)
            ? _parts.Context.Keys.KeyedHash(ticket.Sealed.Span)
            : null;
}
