using Akka.Actor;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>What a worker takes from its process. It has no identity, keys or links: it talks only to its own cluster.</summary>
internal sealed record WorkerContext(Func<Props, string, IActorRef> Spawn, IEntityHost Entities, IClock Clock);

/// <summary>Offers one loaded model to the router of its cluster.</summary>
internal sealed class WorkerRole : IRole
{
    private readonly IClock _clock;
    private readonly IActorRef _worker;
    private volatile bool _isIdle = true;

    private WorkerRole(WorkerContext context, IInferenceEngine engine, ModelOffer offer, byte[]? tokenizer, string name)
    {
        (_clock, IActorRef router) = (context.Clock, context.Entities.FindSingleton(InferenceRouter.Name));
        Action<bool> setIdle = idle => _isIdle = idle;
        _worker = context.Spawn(Props.Create(() => new Worker(context.Clock, router, engine, offer, tokenizer, setIdle)), name);
    }

    /// <param name="context">The process.</param>
    /// <param name="engine">Stays the caller's to dispose.</param>
    /// <param name="offer">How the directory should list the model.</param>
    /// <param name="tokenizer">Packed; null for a tensor model.</param>
    /// <param name="name">Of its actor; each worker of a process needs another.</param>
    /// <exception cref="FunionException">The directory would refuse the model.</exception>
    public static IRole Start(WorkerContext context, IInferenceEngine engine, ModelOffer offer, byte[]? tokenizer, string name = "worker") =>
        DirectoryRules.Fault([offer]) is { } fault
            ? throw new FunionException(FunionError.InvalidInput, $"The directory would refuse the model {offer.Profile.Name}: {fault}.")
            : new WorkerRole(context, engine, offer, tokenizer, name);

    /// <summary>Whatever is still running after the wait moves to another worker.</summary>
    public Task DrainAsync() => _clock.DrainAsync(() => _isIdle);

    public void Dispose() => _worker.Tell(PoisonPill.Instance, ActorRefs.NoSender);
}
