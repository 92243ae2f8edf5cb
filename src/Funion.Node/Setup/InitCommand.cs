using System.CommandLine;
using System.Text.RegularExpressions;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Node;

/// <summary><c>funion init</c>.</summary>
internal sealed partial class InitCommand
{
    private readonly Argument<string> _role = new("ROLE") { Description = $"One of {Spelling.Choices<ProcessRole>()}." };
    private readonly Argument<string> _folder = new("DIR") { Description = "A new or empty folder." };
    private readonly Option<string> _network = Text("--network", "FILE", $"The {NetworkFile.Name} that the network published.");
    private readonly Option<string> _name = Text("--name", "NAME", "What the directory calls the node. By default, the folder's name.");
    private readonly Option<string> _listen = Text("--listen", "IP:PORT", "Where it takes links. By default, a free loopback port.");
    private readonly Option<string> _advertise = Text("--advertise", "HOST:PORT", "What others dial, if not the address that it listens on.");
    private readonly Option<string> _cluster = Text("--cluster", "IP:PORT", "Where it meets its own cluster. By default, a free loopback port.");
    private readonly Option<string> _join = Text("--join", "DIR", "Add a process, or a worker, to the node whose first process has this folder.");
    private readonly Option<string> _model = Text("--model", "MODEL", "A worker's model: a folder or a hub name. By default, the embedded toy.");

    public static Command Create()
    {
        InitCommand init = new();
        Command command = new("init", "Write a new node's keys and configuration.")
        {
            init._role, init._folder, init._network, init._name, init._listen, init._advertise, init._cluster, init._join, init._model,
        };
        command.SetAction(init.Run);
        return command;
    }

    private static Option<string> Text(string name, string value, string description) => new(name) { HelpName = value, Description = description };

    private static FunionException Invalid(string message) => new(FunionError.InvalidInput, message);

    private static void Join(string folder, NodePlan plan, NodeSettings first)
    {
        string? postgres = first.ReadPostgres();
        string? fault = (plan.Role, first.Role) switch
        {
            (ProcessRole.Worker, not ProcessRole.ComputeCourier) => "A worker joins a compute courier. Give --join the folder of one.",
            (ProcessRole.Authority or ProcessRole.Gateway or ProcessRole.Mix, _) => "A node of this role is one process. Leave out --join, to make another node.",
            (not ProcessRole.Worker, _) when plan.Role != first.Role => $"{first.File} has the role {Spelling.Hyphenate(first.Role)}. Give the same role.",
            (ProcessRole.Replica, _) when postgres is null => $"A replica of several processes needs PostgreSQL. Set funion.replica.postgres in {first.File} first.",
            _ when first.Cluster.Seeds.Count == 0 => $"{first.File} names no akka.cluster.seed-nodes. Add its own address there first.",
            _ => null,
        };
        NodeFolder.Join(folder, fault is null ? plan with { Postgres = postgres } : throw Invalid(fault), first);
        Console.Out.WriteLine($"Wrote {Path.Combine(folder, NodeSettings.FileName)}, which joins the cluster of {first.Name}.");
    }

    private static void Found(string folder, NodePlan plan, NetworkFile? network)
    {
        using NodeKeys keys = NodeKeys.Create();
        PeerAddress link = new(plan.Advertise ?? plan.Listen!, keys.Link.Pin);
        AuthorityInfo self = new(plan.Name, keys.Identity.Public, link);
        NetworkFile known = network ?? NetworkFile.Empty;
        bool isAuthority = plan.Role == ProcessRole.Authority;
        NodeFolder.Found(folder, plan, keys, isAuthority ? known with { Anchor = known.Anchor with { Authorities = [.. known.Anchor.Authorities, self] } } : known);

        Console.Out.WriteLine($"Wrote {Path.Combine(folder, NodeSettings.FileName)} and the keys of {plan.Name}.");
        Console.Out.WriteLine(isAuthority
            ? $"Every node and client needs this in funion.network.authorities:\n  {NetworkFile.Entry(self)}"
            : $"Ask each authority to run:\n  funion authority admit {keys.Id.ToHex()} --role {Spelling.Hyphenate(plan.Role)}");
        if (plan.Role == ProcessRole.Gateway)
        {
            Console.Out.WriteLine($"Clients start from it if they have this in funion.network.gateways:\n  {NetworkFile.Entry(link)}");
        }

        if (network is null && !isAuthority)
        {
            Console.Out.WriteLine($"Before you run it, replace {Path.Combine(folder, NetworkFile.Name)} with the file that the network published.");
        }
    }

    [GeneratedRegex("[^A-Za-z0-9]+")]
    private static partial Regex NotInNames();

    private void Run(ParseResult parsed)
    {
        string folder = parsed.GetRequiredValue(_folder) is { Length: > 0 } given ? given : throw Invalid("DIR is empty. Name a new folder.");
        ProcessRole role = Spelling.Parse<ProcessRole>(parsed.GetRequiredValue(_role))
            ?? throw Invalid($"'{parsed.GetValue(_role)}' is not a role. Use one of {Spelling.Choices<ProcessRole>()}.");
        NodeSettings? first = parsed.GetValue(_join) is { } other ? NodeSettings.Load(other) : null;
        bool isWorker = role == ProcessRole.Worker;
        Option<string>[] misplaced = isWorker ? [_network, _listen, _advertise] : first is null ? [_model] : [_model, _network, _name];
        if (misplaced.FirstOrDefault(option => parsed.GetValue(option) is not null) is { } extra)
        {
            throw Invalid($"{extra.Name} does not apply to {(extra == _model ? "any role but a worker" : isWorker ? "a worker" : "a process that joins a node")}. Leave it out.");
        }

        NodePlan plan = Plan(parsed, role, !isWorker && first is not null ? first.Name : Name(parsed, folder, role));
        if (first is not null)
        {
            Join(folder, plan, first);
        }
        else
        {
            Found(
                folder,
                isWorker ? throw Invalid("A worker serves a compute courier. Add --join with the courier's folder.") : plan,
                parsed.GetValue(_network) is { } file ? NetworkFile.Load(file) : null);
        }
    }

    private string Name(ParseResult parsed, string folder, ProcessRole role)
    {
        if (parsed.GetValue(_name) is { } chosen)
        {
            return DirectoryRules.NameFault(chosen) is { } fault ? throw Invalid($"--name cannot be used: {fault}.") : chosen;
        }

        string derived = NotInNames().Replace(new DirectoryInfo(Path.GetFullPath(folder)).Name, "-").Trim('-');
        return DirectoryRules.NameFault(derived) is null ? derived : Spelling.Hyphenate(role);
    }

    private NodePlan Plan(ParseResult parsed, ProcessRole role, string name)
    {
        using FreePorts ports = new();
        return new(role, name, Local(_cluster))
        {
            Listen = role == ProcessRole.Worker ? null : Local(_listen),
            Advertise = parsed.GetValue(_advertise) is var advertised && (advertised is null || SettingsSection.IsAddress(advertised))
                ? advertised
                : throw Invalid($"--advertise is '{advertised}', but must be HOST:PORT."),
            Model = WorkerSettings.Anchored(parsed.GetValue(_model)),
        };

        string Local(Option<string> option) => parsed.GetValue(option) is not { } text ? ports.Take()
            : Listener.Parse(text) is not { } address ? throw Invalid($"{option.Name} is '{text}', but must be an IP address of this machine and a port.")
            : !Listener.IsAny(address) || (option == _listen && parsed.GetValue(_advertise) is not null) ? address.ToString()
            : throw Invalid($"{option.Name} {text} is no address that others can dial. {(option == _listen ? "Add --advertise" : "Give a single address")}.");
    }
}
