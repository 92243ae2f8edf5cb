using Akka.Actor;
using Akka.Cluster;

namespace Funion.Actors;

/// <summary>
/// Brings a process into its cluster. Akka lets the first seed found a new cluster whenever no other answers, so a first seed that
/// restarts while it is cut off would split the node in two for good. Here it founds one only if most of the members that it
/// remembers answer, and none of them is in a cluster.
/// </summary>
internal sealed class ClusterJoiner(ActorSystem system, ClusterOptions options)
{
    private static readonly TimeSpan AnswerTime = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    private readonly Cluster _cluster = Cluster.Get(system);
    private volatile Address? _chosen;

    private enum Standing
    {
        Silent,
        Alone,
        Member,
    }

    /// <summary>Why the process is not a member yet.</summary>
    public string Waiting { get; private set; } = "It is looking for its cluster.";

    /// <summary>An operator's choice of whom to join. The process's own address founds a cluster.</summary>
    public void Choose(Address address) => _chosen = address;

    public async Task JoinAsync(CancellationToken cancellation)
    {
        TaskCompletionSource up = new(TaskCreationOptions.RunContinuationsAsynchronously);
        _cluster.RegisterOnMemberUp(() => up.TrySetResult());
        Address[] remembered = MemberRecorder.Read(options.MembersFile);
        while (!up.Task.IsCompleted)
        {
            if (!_cluster.State.Members.Any(member => member.UniqueAddress == _cluster.SelfUniqueAddress)
                && await FindAsync(remembered, cancellation) is { } target)
            {
                Waiting = $"It is joining the cluster through {target}.";
                _cluster.Join(target);
            }

            await Task.WhenAny(up.Task, Task.Delay(Pause, cancellation));
            cancellation.ThrowIfCancellationRequested();
        }
    }

    private async Task<Address?> FindAsync(Address[] remembered, CancellationToken cancellation)
    {
        if (_chosen is { } chosen)
        {
            return chosen;
        }

        Address self = _cluster.SelfAddress;
        Address[] others = [.. options.Seeds.Union(remembered).Where(address => address != self)];
        HashSet<Address> alone = [self];
        await foreach (Task<(Address Address, Standing Standing)> answer in Task.WhenEach(others.Select(other => AskAsync(other, cancellation))))
        {
            (Address address, Standing standing) = await answer;
            if (standing == Standing.Member)
            {
                return address;
            }

            if (standing == Standing.Alone)
            {
                alone.Add(address);
            }
        }

        if (options.IsWorker || (options.Seeds is [Address first, ..] && first != self))
        {
            Waiting = $"None of {string.Join<Address>(", ", others)} lets it join. Start the first seed node, and check that all have the same cluster-ca.crt.";
            return null;
        }

        // A tie goes to the side with the lowest address, as it does in the split-brain resolver.
        Address[] present = [.. remembered.Intersect(alone)];
        if (!remembered.Contains(self) || 2 * present.Length > remembered.Length
            || (2 * present.Length == remembered.Length && present.Contains(remembered.Min(Member.AddressOrdering))))
        {
            return self;
        }

        Waiting = $"Its last cluster may still run on {string.Join(", ", remembered.Except(present))}, which do not answer. " +
            $"Start them or, if they are gone for good, run 'funion cluster join -a {self}'.";
        return null;
    }

    private async Task<(Address Address, Standing Standing)> AskAsync(Address address, CancellationToken cancellation)
    {
        // Akka answers for a process that it cannot reach as for an actor that is missing, so ask first for one that is always there.
        ActorPath user = new RootActorPath(address) / "user";
        try
        {
            return (address, !await ExistsAsync(user) ? Standing.Silent : await ExistsAsync(user / MemberRecorder.Name) ? Standing.Member : Standing.Alone);
        }
        catch (AskTimeoutException)
        {
            return (address, Standing.Silent);
        }

        async Task<bool> ExistsAsync(ActorPath path) =>
            (await system.ActorSelection(path).Ask<ActorIdentity>(new Identify(null), AnswerTime, cancellation)).Subject is not null;
    }
}
