using Akka.Actor;
using Akka.Cluster;
using Akka.Event;

namespace Funion.Actors;

/// <summary>Logs who comes and goes, and keeps the members on disk for the next start. It exists only in a process that has joined.</summary>
/// <param name="file">Null keeps nothing.</param>
/// <param name="ended">Hears when the process's actors stop, or when a worker's cluster has nothing but workers left.</param>
internal sealed class MemberRecorder(string? file, Action<ClusterEnd> ended) : UntypedActor
{
    public const string Name = "cluster-members";

    private const string Header = "funion cluster members 1";

    private readonly Cluster _cluster = Cluster.Get(Context.System);
    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly SortedSet<Address> _members = new(Member.AddressOrdering);
    private bool _outside;

    public static Address[] Read(string? file) => File.Exists(file) && File.ReadAllLines(file) is [Header, .. string[] lines]
        ? [.. lines.Select(ClusterOptions.ParseAddress).OfType<Address>().Distinct()]
        : [];

    protected override void PreStart() => _cluster.Subscribe(Self, typeof(ClusterEvent.IMemberEvent), typeof(ClusterEvent.IReachabilityEvent));

    protected override void PostStop()
    {
        ended(ClusterEnd.Failed);
        _cluster.Unsubscribe(Self);
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case ClusterEvent.CurrentClusterState state:
                _members.UnionWith(state.Members.Where(Counts).Select(member => member.Address));
                Save();
                break;
            case ClusterEvent.IMemberEvent { Member: { } member }:
                _log.Info("Cluster member {0} is {1}.", member.Address, member.Status);
                Note(member);
                break;
            case ClusterEvent.ReachabilityEvent { Member: { } member }:
                _log.Info("Cluster member {0} is {1}.", member.Address, message is ClusterEvent.ReachableMember ? "reachable" : "unreachable");
                break;
        }

        if (_members.Count == 0 && !_outside && _cluster.SelfRoles.Contains(ClusterOptions.WorkerRole))
        {
            ended(ClusterEnd.Abandoned);
        }
    }

    private static bool Counts(Member member) => member.HasRole(ClusterOptions.NodeRole) && member.Status == MemberStatus.Up;

    private void Note(Member member)
    {
        // A process on its way out sees everyone removed, though they go on without it.
        _outside |= member.UniqueAddress == _cluster.SelfUniqueAddress && member.Status is not (MemberStatus.Up or MemberStatus.Joining);
        if (!_outside && !_cluster.IsTerminated
            && (Counts(member) ? _members.Add(member.Address) : member.Status == MemberStatus.Removed && _members.Remove(member.Address)))
        {
            Save();
        }
    }

    private void Save()
    {
        try
        {
            if (file is not null)
            {
                File.WriteAllLines($"{file}.new", [Header, .. _members.Select(address => address.ToString())]);
                File.Move($"{file}.new", file, overwrite: true);
            }
        }
        catch (IOException error)
        {
            _log.Warning("The cluster's members could not be saved: {0}", error.Message);
        }
    }
}
