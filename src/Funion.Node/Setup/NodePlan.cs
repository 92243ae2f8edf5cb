using Akka.Actor;
using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using static Funion.Actors.Hocon;

namespace Funion.Node;

/// <summary>The choices behind a new process's folder, and the file that says them.</summary>
/// <param name="Role">What it does.</param>
/// <param name="Name">As the directory and its log show it.</param>
/// <param name="ClusterAddress">The <c>host:port</c> of its Akka.Remote.</param>
internal sealed record NodePlan(ProcessRole Role, string Name, string ClusterAddress)
{
    /// <summary>Null for a worker.</summary>
    public string? Listen { get; init; }

    public string? Advertise { get; init; }

    /// <summary>The seed nodes of the cluster that it joins; none if it founds one.</summary>
    public IReadOnlyList<Address> Seeds { get; init; } = [];

    public string? Postgres { get; init; }

    /// <summary>A worker's. Null is the embedded toy.</summary>
    public string? Model { get; init; }

    public IReadOnlyDictionary<Id32, NodeRole> AllowList { get; init; } = new Dictionary<Id32, NodeRole>();

    public string ToHocon() => string.Join("\n\n", new[] { NodeSection(), RoleSection(), AkkaSection() }.OfType<string>()) + "\n";

    /// <summary>The connection string may hold a password.</summary>
    public override string ToString() => Name;

    private string NodeSection() => Role == ProcessRole.Worker
        ? $$"""
            # Run it with: funion run {{NodeSettings.FileName}}. docs/configuration.md has every setting.
            funion.node {
              role = worker
              name = {{Name}}
            }
            """
        : $$"""
            # Run it with: funion run {{NodeSettings.FileName}}. docs/configuration.md has every setting.
            include "{{NetworkFile.Name}}"

            funion.node {
              role = {{Spelling.Hyphenate(Role)}}
              name = {{Name}}

              # Where it takes links and, if that differs, the address that others dial.
              listen = {{Quote(Listen!)}}
              {{(Advertise is null ? "# advertise = \"node.example.org:7400\"" : $"advertise = {Quote(Advertise)}")}}
            }

            # Health checks and Prometheus metrics, over HTTP.
            # funion.monitoring.listen = "127.0.0.1:9400"
            """;

    private string? RoleSection() => Role switch
    {
        ProcessRole.Authority => $$"""
            # Nodes that need no 'funion authority admit', each as { id = "...", role = mix }.
            funion.authority.allow = [{{string.Concat(AllowList.Select(node => $"\n  {{ id = \"{node.Key.ToHex()}\", role = {Spelling.Hyphenate(node.Value)} }}"))}}
            ]
            """,
        ProcessRole.Replica => $$"""
            # Boxes are kept in SQLite, in the data folder, unless this names a database. Several processes need one.
            {{(Postgres is null ? "# " : "")}}funion.replica.postgres = {{Quote(Postgres ?? "Host=127.0.0.1;Database=funion;Username=funion")}}
            """,
        ProcessRole.Worker => $$"""
            funion.worker {
              # A folder, or a name on the hub such as "Qwen/Qwen3-0.6B". Without one, it serves the embedded toy.
              {{(Model is null ? "# " : "")}}model = {{Quote(Model ?? "/srv/models/my-model")}}
              devices = [cpu]
            }
            """,
        _ => null,
    };

    private string AkkaSection()
    {
        (string host, int port) = Listener.Split(ClusterAddress);
        IEnumerable<Address> seeds = Role == ProcessRole.Worker ? Seeds : Seeds.Union([ClusterOptions.ParseAddress(ClusterAddress)!]);
        return $$"""
            # This node's own cluster, on mutual TLS. Its members trust each other fully, so keep this port on a private network.
            akka {
              remote.dot-netty.tcp { hostname = {{Quote(host)}}, port = {{port}} }

              # The first one founds the cluster, and the others join through any that runs.
              cluster.seed-nodes = [{{string.Join(", ", seeds.Select(seed => Quote(seed.ToString())))}}]
            }
            """;
    }
}
