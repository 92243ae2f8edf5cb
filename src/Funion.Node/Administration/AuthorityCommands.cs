using System.CommandLine;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Node;

/// <summary><c>funion authority</c>.</summary>
internal static class AuthorityCommands
{
    public static Command Create()
    {
        string roles = string.Join(", ", Enum.GetValues<NodeRole>().Where(DirectoryRules.IsListable).Select(role => Spelling.Hyphenate(role)));
        Argument<string> id = new("ID") { Description = "The node's id, as 'funion init' and 'funion status' print it." };

        // The operator names the role, since a node could otherwise ask for another than the one that was agreed.
        Option<string> role = new("--role") { Description = $"One of {roles}.", HelpName = "ROLE", Required = true };
        return new("authority", "Decide which nodes a running authority votes for.")
        {
            new Command("list", "List the nodes that are waiting, admitted and in the directory.").Asking<AdmissionRow[]>(
                _ => new(AdminVerb.Admissions),
                rows => AdminCommand.Table(
                    [["STATE", "ROLE", "NAME", "ID"], .. rows.Select(row => new object?[] { row.State, Spelling.Hyphenate(row.Role), row.Name, row.Id })])),
            new Command("admit", "Vote for a node from now on.") { id, role }.Doing(parsed => new(AdminVerb.Admit, parsed.GetValue(id))
            {
                Role = Spelling.Parse<NodeRole>(parsed.GetRequiredValue(role))
                    ?? throw new FunionException(FunionError.InvalidInput, $"'{parsed.GetValue(role)}' is not a role. Use one of {roles}."),
            }),
            new Command("revoke", "Stop voting for a node, even one on the allow-list.") { id }.Doing(parsed => new(AdminVerb.Revoke, parsed.GetValue(id))),
        };
    }
}
