using Akka.Actor;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>A running authority. Safe to call from any thread.</summary>
internal sealed class AuthorityRole : IDisposable
{
    private readonly IActorRef _actor;
    private readonly Strand _strand;
    private readonly Authority _authority;
    private readonly IDisposable _accepting;

    private AuthorityRole(AuthorityOptions options)
    {
        _strand = new Strand(options.Clock, work => _actor!.Tell(work, ActorRefs.NoSender));
        _authority = new Authority(options, _strand, Await);
        _actor = options.Spawn(Props.Create(() => new Voter()), "authority");
        _strand.Post(_authority.Start);
        _accepting = options.Transport.Accept(LinkKind.Directory, _authority.Server);
    }

    public IDirectorySource Directory => _authority.Directory;

    /// <summary>At most a second old.</summary>
    public AuthorityStatus Status => _authority.Status;

    /// <exception cref="FunionException">The options contradict each other, or are out of range.</exception>
    public static AuthorityRole Start(AuthorityOptions options)
    {
        IReadOnlyList<AuthorityInfo> all = options.Anchor.Authorities;
        AuthorityInfo[] others = [.. all.Where(authority => !authority.IdentityKey.SequenceEqual(options.Identity.Public))];
        string? fault = DirectoryRules.Fault(options.Anchor) ?? DirectoryRules.Fault(options.Parameters)
            ?? (others.Length == all.Count ? "its own key is not among the authorities"
                : others.Any(authority => authority.Link is null) ? "each other authority needs an address and a link key"
                : options.AllowList.Count > DirectoryLimits.Nodes ? $"the allow-list holds more than {DirectoryLimits.Nodes} nodes"
                : !options.AllowList.Values.All(DirectoryRules.IsListable) ? "the allow-list cannot hold an authority"
                : null);
        return fault is null
            ? new AuthorityRole(options)
            : throw new FunionException(FunionError.InvalidInput, $"The authority cannot start: {fault}. Correct its configuration.");
    }

    /// <summary>Completes once the admission is in the journal. It counts from the next vote on.</summary>
    public Task Admit(Id32 id, NodeRole role) => DirectoryRules.IsListable(role)
        ? Decide(id, role)
        : throw new FunionException(FunionError.InvalidInput, "An authority cannot be admitted. Add it to everyone's configuration.");

    /// <summary>Overrides the allow-list too, until the node is admitted again.</summary>
    public Task Revoke(Id32 id) => Decide(id, null);

    public void Dispose()
    {
        _accepting.Dispose();
        _strand.Stop(() =>
        {
            _authority.Stop();
            _actor.Tell(PoisonPill.Instance);
        });
    }

    private Task Decide(Id32 id, NodeRole? role)
    {
        TaskCompletionSource done = new(TaskCreationOptions.RunContinuationsAsynchronously);
        _strand.Post(() => _authority.Decide(id, role, done));
        return done.Task;
    }

    private void Await(Task task, Action then)
    {
        Action resume = () => _strand.Post(then);
        task.PipeTo(_actor, success: () => resume, failure: _ => resume);
    }

    /// <summary>Gives the authority its one thread of work. Its state lies outside, so a restart of the actor forgets nothing.</summary>
    private sealed class Voter : UntypedActor
    {
        protected override void OnReceive(object message) => ((Action)message)();
    }
}
