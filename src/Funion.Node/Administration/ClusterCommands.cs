using System.CommandLine;

namespace Funion.Node;

/// <summary><c>funion cluster</c> and <c>funion cluster-sharding</c>, with the verbs and flags of Petabridge.Cmd.</summary>
internal static class ClusterCommands
{
    public static Command Cluster() => new("cluster", "Show and change the members of a running node's cluster.")
    {
        new Command("show", "List the members.").Asking<MemberRow[]>(
            _ => new(AdminVerb.ClusterShow),
            members => AdminCommand.Table(
            [
                ["ADDRESS", "STATUS", "ROLE", "REACHABLE", "LEADER", "OLDEST", "SELF"],
                .. members.Select(row => new object[] { row.Address, row.Status, row.Role, row.Reachable, row.Leader, row.Oldest, row.Self }),
            ])),
        Addressed("join", "Make a process that is waiting join through a member, or found a cluster at its own address.", AdminVerb.ClusterJoin),
        Addressed("leave", "Drain a member, which then leaves and exits. Without an address, this process.", AdminVerb.ClusterLeave),
        Addressed("down", "Put a member out at once, without draining it.", AdminVerb.ClusterDown),
        new Command("down-unreachable", "Put out every member that does not answer.").Doing(_ => new(AdminVerb.ClusterDownUnreachable)),
    };

    public static Command Sharding()
    {
        Option<string> region = new("--region", "-r") { Description = "The region, if the node has more than one.", HelpName = "NAME" };
        return new("cluster-sharding", "Show how a running node's entities are spread over its processes.")
        {
            new Command("regions", "List the regions that this process hosts.").Asking<string[]>(
                _ => new(AdminVerb.Regions), names => ["REGION", .. names]),
            new Command("region-stats", "Count a region's shards on each process.") { region }.Asking<RegionRow[]>(
                parsed => new(AdminVerb.RegionStats, parsed.GetValue(region)),
                rows => AdminCommand.Table(
                    [["ADDRESS", "SHARDS", "ENTITIES (ROUNDED DOWN)"], .. rows.Select(row => new object[] { row.Address, row.Shards, row.Entities })])),
        };
    }

    private static Command Addressed(string name, string description, AdminVerb verb)
    {
        Option<string> address = new("--address", "-a")
        {
            Description = "The member, as 'cluster show' prints it or as HOST:PORT.",
            HelpName = "ADDRESS",
            Required = verb != AdminVerb.ClusterLeave,
        };
        return new Command(name, description) { address }.Doing(parsed => new(verb, parsed.GetValue(address)));
    }
}
