using System.CommandLine;
using Funion.Client;

namespace Funion.Node;

internal static class StatusCommand
{
    public static Command Create() =>
        new Command("status", "Say whether a running node is in the directory and, if not, why. Exits with 1 unless it is ready.")
            .Asking<NodeStatus>(_ => new(AdminVerb.Status), status => AdminCommand.Table(Rows(status).Where(row => row[1] is not (null or ""))), status => status.Ready);

    private static IEnumerable<object?[]> Rows(NodeStatus status) =>
    [
        ["Node", $"{status.Name} ({Spelling.Hyphenate(status.Role)}), process {status.Pid}"],
        ["Id", status.Id],
        ["State", Spelling.Hyphenate(status.State) + (status.Restarts > 0 ? $", restarts: {status.Restarts}" : "")],
        [status.Role is ProcessRole.Authority or ProcessRole.Worker ? "Ready" : "In directory", status.Ready ? "yes" : $"no. {status.Reason}"],
        ["Directory", status.Epoch is null ? null : $"epoch {status.Epoch}, {status.DirectoryNodes} nodes"],
        ["Models", string.Join(", ", status.Models)],
        ["Cluster", status.ClusterAddress is null ? null : $"{status.ClusterAddress}, members: {status.ClusterMembers}"],
        ["Counted", string.Join(", ", status.Counters.Where(total => total.Value > 0).Select(total => $"{total.Key} {total.Value}+"))],
        .. status.Warnings.Select(warning => new object?[] { "Warning", warning }),
    ];
}
