using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>Writes a new testnet: a folder for each process, as <c>funion init</c> would, and the files that the network publishes.</summary>
internal static class TestnetLayout
{
    public const string ClientFile = "client.conf";

    /// <summary>Each node is a cluster of its own, and each compute courier has a worker in its cluster.</summary>
    public static readonly (ProcessRole Role, int Count)[] Shape =
    [
        (ProcessRole.Authority, 4), (ProcessRole.Gateway, 2), (ProcessRole.Mix, 9), (ProcessRole.StorageCourier, 2),
        (ProcessRole.ComputeCourier, 2), (ProcessRole.Replica, 4),
    ];

    /// <summary>Short epochs, and half the usual cover from compute couriers and on storage links, so that it all fits on two cores.</summary>
    public static NetworkParameters Parameters { get; } =
        new() { Epoch = TimeSpan.FromSeconds(30), ComputeRate = 10, StorageLinkRate = 20, ServiceWindow = TimeSpan.FromSeconds(0.5) };

    public static void Write(string folder, string? model, NetworkParameters parameters, IEnumerable<(ProcessRole Role, int Count)> shape)
    {
        using FreePorts ports = new();
        (NodePlan Plan, NodeKeys Keys)[] nodes =
        [
            .. shape.SelectMany(kind => Enumerable.Range(1, kind.Count).Select(number => (
                new NodePlan(kind.Role, $"{Spelling.Hyphenate(kind.Role)}-{number}", ports.Take()) { Listen = ports.Take() }, NodeKeys.Create()))),
        ];
        ILookup<ProcessRole, (NodePlan Plan, NodeKeys Keys)> byRole = nodes.ToLookup(node => node.Plan.Role);
        NetworkFile network = new(
            new([.. byRole[ProcessRole.Authority].Select(node => new AuthorityInfo(node.Plan.Name, node.Keys.Identity.Public, Peer(node)))],
                [.. byRole[ProcessRole.Gateway].Select(Peer)]),
            parameters);
        Dictionary<Id32, NodeRole> allowed = nodes.Except(byRole[ProcessRole.Authority]).ToDictionary(node => node.Keys.Id, node => (NodeRole)node.Plan.Role);
        foreach ((NodePlan plan, NodeKeys keys) in nodes)
        {
            NodeFolder.Found(Path.Combine(folder, plan.Name), plan with { AllowList = allowed }, keys, network);
            keys.Dispose();
        }

        foreach ((int index, (NodePlan courier, _)) in byRole[ProcessRole.ComputeCourier].Index())
        {
            NodePlan worker = new(ProcessRole.Worker, $"worker-{index + 1}", ports.Take()) { Model = model };
            NodeFolder.Join(Path.Combine(folder, worker.Name), worker, NodeSettings.Load(Path.Combine(folder, courier.Name)));
            File.AppendAllText(
                Path.Combine(folder, worker.Name, NodeSettings.FileName),
                "\n# It shares the machine with the network. A bucket allows for a full batch, so a small one keeps waits short.\n"
                + $"funion.worker {{ threads = {Math.Max(1, Environment.ProcessorCount / 4)}, max-jobs = 4 }}\n");
        }

        File.WriteAllText(Path.Combine(folder, NetworkFile.Name), network.ToHocon());
        File.WriteAllText(
            Path.Combine(folder, ClientFile),
            $"{network.ToHocon()}\n# Where a client keeps the last directory and the tokenizers.\nfunion.client.cache = client-cache\n");
    }

    private static PeerAddress Peer((NodePlan Plan, NodeKeys Keys) node) => new(node.Plan.Listen!, node.Keys.Link.Pin);
}
