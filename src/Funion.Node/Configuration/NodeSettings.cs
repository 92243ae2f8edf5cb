using System.Net;
using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Npgsql;

namespace Funion.Node;

/// <summary>What a process does: one of a node's roles, or a worker, which serves a compute courier and is no node itself.</summary>
internal enum ProcessRole
{
    Authority = NodeRole.Authority,
    Gateway = NodeRole.Gateway,
    Mix = NodeRole.Mix,
    StorageCourier = NodeRole.StorageCourier,
    ComputeCourier = NodeRole.ComputeCourier,
    Replica = NodeRole.Replica,
    Worker,
}

/// <summary>A node's file, read and checked. Reading it opens no other file than those that it includes.</summary>
internal sealed class NodeSettings
{
    public const string FileName = "node.conf";

    public static readonly string[] Sections = ["network", "node", "authority", "replica", "worker", "monitoring", "log", "pbm"];

    private readonly SettingsSection _funion;

    private NodeSettings(string file)
    {
        File = file;
        HoconObject values = HoconReader.Read(file);
        if (values.Fields.GetValueOrDefault("funion") is HoconObject { Fields: { } sections } && !sections.ContainsKey("node")
            && sections.Keys.All(key => key is "network" or "client"))
        {
            throw new FunionException(FunionError.InvalidInput, $"{file} has no funion.node section. Give the {FileName} that 'funion init' wrote.");
        }

        SettingsSection root = SettingsSection.Root(values, "funion", "akka");
        _funion = root.Section("funion", Sections);
        SettingsSection node = _funion.Section("node", "role", "name", "keys", "data", "listen", "advertise", "clock-offset");
        Role = node.Choice<ProcessRole>("role") ?? throw node.Missing("role");
        Name = node.Required("name") is var name && DirectoryRules.NameFault(name) is null
            ? name
            : throw node.Wrong("name", "1 to 63 letters, digits and hyphens");
        Keys = new(node.Path("keys") ?? Beside("keys"));
        Data = new(node.Path("data") ?? Beside("data"));
        ClockOffset = node.Duration("clock-offset", -3600, 3600) ?? TimeSpan.Zero;
        Listen = Role == ProcessRole.Worker ? null : Listener.Read(node, "listen") ?? throw node.Missing("listen");
        (ClusterOptions cluster, Remote) = AkkaSettings.Read(root, Role == ProcessRole.Worker);

        SettingsSection monitoring = _funion.Section("monitoring", "listen", "interval");
        Monitoring = Listener.Read(monitoring, "listen");
        CounterInterval = monitoring.Duration("interval", 10, 3600) ?? TimeSpan.FromMinutes(1);
        SettingsSection log = _funion.Section("log", "level", "format");
        (LogDetail, LogFormat) = (log.Choice<LogDetail>("level") ?? LogDetail.Info, log.Choice<LogFormat>("format") ?? LogFormat.Text);
        SettingsSection pbm = _funion.Section("pbm", "port");
        Pbm = pbm.Whole("port", 1, ushort.MaxValue) is { } port ? new(new(IPAddress.Loopback, port), pbm, "port") : null;
        Cluster = cluster with { LinkAddress = Advertised(node), MembersFile = Data["members"], PbmPort = Pbm?.Address.Port };
        RefuseWhatIsForOthers(node);
    }

    public string File { get; }

    public ProcessRole Role { get; }

    public string Name { get; }

    public KeyFolder Keys { get; }

    public DataFolder Data { get; }

    public TimeSpan ClockOffset { get; }

    /// <summary>For links. A worker has none.</summary>
    public Listener? Listen { get; }

    /// <summary>For Akka.Remote.</summary>
    public Listener Remote { get; }

    public ClusterOptions Cluster { get; }

    public Listener? Monitoring { get; }

    public Listener? Pbm { get; }

    public TimeSpan CounterInterval { get; }

    public LogDetail LogDetail { get; }

    public LogFormat LogFormat { get; }

    public IEnumerable<Listener> Listeners => new[] { Listen, Remote, Monitoring, Pbm }.OfType<Listener>();

    /// <param name="path">The file, or the folder that holds it.</param>
    /// <exception cref="FunionException">It names the file, the line and what is wrong there.</exception>
    public static NodeSettings Load(string path) => new(Directory.Exists(path) ? Path.Combine(path, FileName) : path);

    /// <summary>The rest of the file, for any role but a worker. A folder can be administered and joined before this part is filled in.</summary>
    public NodeOptions ReadNode()
    {
        NetworkFile network = NetworkFile.Read(_funion);
        SettingsSection replica = _funion.Section("replica", "postgres", "quota");
        NodeOptions options = new(Name, (NodeRole)Role, Data, network.Anchor)
        {
            Parameters = network.Parameters,
            AllowList = ReadAllowList(),
            Postgres = ReadPostgres(),
            Quota = replica.Size("quota"),
        };
        return Role == ProcessRole.Replica && options.Postgres is null && Cluster.Seeds.Count > 1
            ? throw replica.Fault("postgres", "is missing, but a replica of several processes keeps its boxes in one PostgreSQL database. Add it.")
            : options;
    }

    public string? ReadPostgres()
    {
        SettingsSection replica = _funion.Section("replica", "postgres", "quota");
        try
        {
            return replica.Text("postgres") is not { } text ? null
                : new NpgsqlConnectionStringBuilder(text).Host is { Length: > 0 } ? text
                : throw new ArgumentException("It names no host.");
        }
        catch (Exception error) when (error is ArgumentException or FormatException or KeyNotFoundException)
        {
            // It may hold a password, so it is not shown.
            throw replica.Fault("postgres", "is no connection string. Write \"Host=HOST;Database=NAME;Username=USER;Password=PASSWORD\".");
        }
    }

    public WorkerSettings ReadWorker() => WorkerSettings.Read(_funion);

    private string Beside(string name) => Path.Combine(Path.GetDirectoryName(Path.GetFullPath(File))!, name);

    private string? Advertised(SettingsSection node) => node.Address("advertise")
        ?? (Listen is { IsWildcard: true }
            ? throw node.Fault("listen", "is no address that others can dial. Add advertise = \"HOST:PORT\".")
            : Listen?.Address.ToString());

    private Dictionary<Id32, NodeRole> ReadAllowList()
    {
        Dictionary<Id32, NodeRole> allowed = [];
        foreach (SettingsSection entry in _funion.Section("authority", "allow").Sections("allow", "id", "role"))
        {
            NodeRole role = entry.Choice<NodeRole>("role") ?? throw entry.Missing("role");
            if (!DirectoryRules.IsListable(role))
            {
                throw entry.Fault("role", "cannot be authority. List an authority in funion.network.authorities.");
            }

            if (!allowed.TryAdd(Id32.From(entry.Hex("id", Id32.Size)), role))
            {
                throw entry.Fault("id", "is listed twice. A node has one role: remove one entry.");
            }
        }

        return allowed;
    }

    /// <summary>A setting that the role would ignore is a mistake, as much as one that is misspelt.</summary>
    private void RefuseWhatIsForOthers(SettingsSection node)
    {
        foreach (ProcessRole other in (ProcessRole[])[ProcessRole.Authority, ProcessRole.Replica, ProcessRole.Worker])
        {
            if (other != Role && Spelling.Hyphenate(other) is var key && _funion[key] is not null)
            {
                throw _funion.Fault(key, $"does not apply to the role {Spelling.Hyphenate(Role)}. Remove it, or correct funion.node.role.");
            }
        }

        if (Role == ProcessRole.Worker && ((string[])["listen", "advertise"]).FirstOrDefault(key => node[key] is not null) is { } link)
        {
            throw node.Fault(link, "does not apply to a worker, which speaks only to its cluster. Remove it.");
        }
    }
}
