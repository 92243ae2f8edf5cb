using Akka.Cluster;
using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Microsoft.Extensions.Logging;

namespace Funion.Node;

/// <summary>Answers the administration socket, inside the node.</summary>
internal sealed class NodeAdmin(NodeSettings settings, NodeParts parts, NodeProcess process, CoarseCounters counters, ILogger log)
{
    private ClusterAdmin Cluster => new(process.Cluster ?? throw NotYet(), process.Node?.Entities);

    private AuthorityRole Authority => settings.Role == ProcessRole.Authority
        ? process.Node?.Authority ?? throw NotYet()
        : throw Refused($"{settings.Name} is no authority. Give --config the file of one.");

    public async Task<object> AnswerAsync(AdminRequest request)
    {
        object reply = request.Verb switch
        {
            AdminVerb.Status => Status(),
            AdminVerb.Stop => Ask(NodeProcess.Wish.Halt, "It is stopping."),
            AdminVerb.ClusterShow => Cluster.Show(),
            AdminVerb.ClusterJoin => Cluster.Join(request.Argument),
            AdminVerb.ClusterLeave => Leave(request.Argument),
            AdminVerb.ClusterDown => Cluster.Down(request.Argument),
            AdminVerb.ClusterDownUnreachable => Cluster.DownUnreachable(),
            AdminVerb.Regions => Cluster.Regions(),
            AdminVerb.RegionStats => await Cluster.RegionStatsAsync(request.Argument),
            AdminVerb.Admit => await AdmitAsync(ParseId(request.Argument), request.Role),
            AdminVerb.Revoke => await RevokeAsync(ParseId(request.Argument)),
            _ => Admissions(Authority.Status),
        };
        if (reply is Outcome change)
        {
            log.LogInformation("Asked to {Verb}: {Outcome}", Spelling.Hyphenate(request.Verb), change.Message);
        }

        return reply;
    }

    public NodeStatus Status()
    {
        (NodeHost? node, Cluster? cluster, bool ready, string? reason) = (process.Node, process.Cluster?.Cluster, process.IsReady, process.Reason);
        NetworkDirectory? directory = node?.Directory.Current;
        string?[] warnings =
        [
            ready ? reason : null,
            counters.LoopWarning,
            cluster?.State.Unreachable is { Count: > 0 } lost ? $"Cluster members do not answer: {string.Join(", ", lost.Select(member => member.Address))}." : null,
        ];
        return new()
        {
            Name = settings.Name,
            Role = settings.Role,
            Id = parts.Keys?.Id.ToHex(),
            Pid = Environment.ProcessId,
            State = process.State,
            Ready = ready,
            InDirectory = node?.InDirectory == true,
            Reason = ready ? null : reason ?? "It has no directory yet.",
            Epoch = directory?.Epoch,
            DirectoryNodes = directory?.Nodes.Count ?? 0,
            Models = parts.Model is { } model ? [model.Offer.Profile.Name] : [.. (directory?.Find(node!.Id)?.Models ?? []).Select(offer => offer.Profile.Name)],
            ClusterAddress = cluster?.SelfAddress.ToString(),
            ClusterMembers = cluster?.State.Members.Count ?? 0,
            Restarts = process.Restarts,
            Warnings = [.. warnings.OfType<string>()],
            Counters = counters.Totals,
        };
    }

    private static FunionException Refused(string message) => new(FunionError.InvalidInput, message);

    private static Id32 ParseId(string? text) => text is { Length: 2 * Id32.Size } && text.All(char.IsAsciiHexDigit)
        ? Id32.From(Convert.FromHexString(text))
        : throw Refused($"A node's id has {2 * Id32.Size} hexadecimal digits. 'funion status' on the node prints it.");

    private static AdmissionRow[] Admissions(AuthorityStatus status) =>
    [
        .. status.Pending.Select(node => new AdmissionRow(node.Id.ToHex(), node.Name, node.Role, "waiting")),
        .. status.Admitted.OrderBy(node => node.Role).ThenBy(node => node.Name, StringComparer.Ordinal)
            .Select(node => new AdmissionRow(node.Id.ToHex(), node.Name, node.Role, node.IsListed ? "listed" : "admitted")),
    ];

    private FunionException NotYet() => new(FunionError.Unavailable, $"{settings.Name} cannot answer yet. {process.Reason}");

    private Outcome Ask(NodeProcess.Wish wish, string words)
    {
        process.Ask(wish);
        return new(words);
    }

    /// <summary>A node whose last process leaves is gone, so that process first gets it out of the directory.</summary>
    private Outcome Leave(string? address) =>
        address is not null && !Cluster.IsSelf(address) ? Cluster.Leave(address)
        : process.Node is { Authority: null } && Cluster.IsLastOfNode
            ? Ask(NodeProcess.Wish.Retire, "This is the node's last process. It serves until no directory lists it, within two epochs, and then exits.")
            : Ask(NodeProcess.Wish.Leave, "It is draining, and will then leave and exit.");

    private async Task<Outcome> AdmitAsync(Id32 id, NodeRole? role)
    {
        await Authority.Admit(id, role ?? throw Refused("Name the node's role with --role."));
        return new($"Admitted {id.ToHex()} as {Spelling.Hyphenate(role)}. It is listed from the next vote on, if enough authorities admit it.");
    }

    private async Task<Outcome> RevokeAsync(Id32 id)
    {
        await (Authority.Status.Admitted.Any(node => node.Id == id)
            ? Authority.Revoke(id)
            : throw Refused("That node is not admitted here. 'funion authority list' shows those that are."));
        return new($"Revoked {id.ToHex()}. Directories that are already signed still list it.");
    }
}
