using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Funion.Actors;
using Funion.Client;

namespace Funion.Node;

/// <summary>What the cluster commands do, inside the node.</summary>
internal sealed class ClusterAdmin(ClusterHost host, ShardedEntityHost? entities)
{
    private const int EntityStep = 10;

    private static readonly TimeSpan StatsTime = TimeSpan.FromSeconds(5);

    private readonly Cluster _cluster = host.Cluster;

    public bool IsLastOfNode => !_cluster.State.Members.Any(member =>
        member.HasRole(ClusterOptions.NodeRole) && member.Status == MemberStatus.Up && member.Address != _cluster.SelfAddress);

    public MemberRow[] Show()
    {
        ClusterEvent.CurrentClusterState state = _cluster.State;
        Member? oldest = state.Members.Where(member => member.HasRole(ClusterOptions.NodeRole)).MinBy(member => member, Member.AgeOrdering);
        return [.. state.Members.Select(member => new MemberRow(
            member.Address.ToString(), Spelling.Hyphenate(member.Status), RoleOf(member), !state.Unreachable.Contains(member),
            member.Address == state.Leader, member.Equals(oldest), member.Address == _cluster.SelfAddress))];
    }

    public Outcome Join(string? address)
    {
        if (_cluster.State.Members.Count > 0)
        {
            throw Refused("This process is in a cluster already. To move it, change akka.cluster.seed-nodes and restart it.");
        }

        Address target = Parse(address);
        if (target == _cluster.SelfAddress && _cluster.SelfRoles.Contains(ClusterOptions.WorkerRole))
        {
            throw Refused("A worker cannot found a cluster. Give the address of its compute courier.");
        }

        host.Joiner.Choose(target);
        return new(target == _cluster.SelfAddress ? "Founding a new cluster." : $"Joining through {target}.");
    }

    /// <summary>The member drains when it hears of this, and then exits.</summary>
    public Outcome Leave(string? address)
    {
        Address member = FindMember(address);
        _cluster.Leave(member);
        return new($"{member} is draining, and will then leave and exit.");
    }

    public bool IsSelf(string address) => Parse(address) == _cluster.SelfAddress;

    public Outcome Down(string? address)
    {
        Address member = FindMember(address);
        _cluster.Down(member);
        return new($"{member} is marked down. If it still runs, it restarts and joins again.");
    }

    public Outcome DownUnreachable()
    {
        List<Address> unreachable = [.. _cluster.State.Unreachable.Select(member => member.Address)];
        unreachable.ForEach(_cluster.Down);
        return new(unreachable.Count == 0 ? "Every member is reachable." : $"Marked down: {string.Join(", ", unreachable)}.");
    }

    public string[] Regions() => [.. entities?.Regions.Keys.Order(StringComparer.Ordinal).ToArray() ?? []];

    public async Task<RegionRow[]> RegionStatsAsync(string? name)
    {
        string[] known = Regions();
        name ??= known.Length == 1 ? known[0] : null;
        if (name is null || entities is null || !entities.Regions.TryGetValue(name, out IActorRef? region))
        {
            throw Refused(known.Length == 0
                ? "This process hosts no region. Ask a process of a courier or a replica."
                : $"Name a region with --region: {string.Join(", ", known)}.");
        }

        try
        {
            ClusterShardingStats stats = await region.Ask<ClusterShardingStats>(new GetClusterShardingStats(StatsTime), 2 * StatsTime);
            return stats.Regions.Count == 0 ? throw new AskTimeoutException(name) :
            [
                .. stats.Regions.OrderBy(process => process.Key, Member.AddressOrdering).Select(process => new RegionRow(
                    process.Key.ToString(), process.Value.Stats.Count, process.Value.Stats.Values.Sum() / EntityStep * EntityStep)),
            ];
        }
        catch (AskTimeoutException)
        {
            throw Refused("Not every process answered. See 'funion cluster show', and try again when all are reachable.");
        }
    }

    private static string RoleOf(Member member) => member.HasRole(ClusterOptions.NodeRole) ? ClusterOptions.NodeRole : ClusterOptions.WorkerRole;

    private static FunionException Refused(string message) => new(FunionError.InvalidInput, message);

    private static Address Parse(string? address) =>
        ClusterOptions.ParseAddress(address ?? "") ?? throw Refused($"'{address}' is no cluster address. Give HOST:PORT.");

    private Address FindMember(string? address) =>
        Parse(address) is var wanted && _cluster.State.Members.Any(member => member.Address == wanted)
            ? wanted
            : throw Refused($"{wanted} is not a member. 'funion cluster show' lists them.");
}
