using System.Net;
using Akka.Actor;
using Funion.Actors;
using Funion.Client;

namespace Funion.Node;

/// <summary>
/// The <c>akka</c> section: Akka's own keys for addresses and failure detection. No other is let through, so that no file can turn
/// off TLS or make Akka log messages.
/// </summary>
internal static class AkkaSettings
{
    public static (ClusterOptions Options, Listener Remote) Read(SettingsSection root, bool isWorker)
    {
        SettingsSection akka = root.Section("akka", "remote", "cluster");
        SettingsSection tcp = akka.Section("remote", "dot-netty").Section("dot-netty", "tcp")
            .Section("tcp", "hostname", "port", "public-hostname", "public-port");
        SettingsSection cluster = akka.Section("cluster", "seed-nodes", "failure-detector", "split-brain-resolver");
        ClusterOptions usual = new();
        IPAddress host = Listener.ParseHost(tcp.Text("hostname") ?? usual.Host)
            ?? throw tcp.Wrong("hostname", "an IP address of this machine. A name goes in public-hostname");
        Listener remote = new(new(host, tcp.Whole("port", 0, ushort.MaxValue) ?? 0), tcp, "port");
        ClusterOptions options = new()
        {
            Host = host.ToString(),
            Port = remote.Address.Port,
            PublicHost = tcp.Text("public-hostname") is not { } name ? tcp.Text("hostname")
                : Uri.CheckHostName(name) != UriHostNameType.Unknown ? name
                : throw tcp.Wrong("public-hostname", "a host's name or IP address"),
            PublicPort = tcp.Whole("public-port", 1, ushort.MaxValue),
            Seeds = [.. cluster.Texts("seed-nodes").Select(seed => Seed(cluster, seed))],
            IsWorker = isWorker,
            HeartbeatPause = cluster.Section("failure-detector", "acceptable-heartbeat-pause").Duration("acceptable-heartbeat-pause", 1, 600)
                ?? usual.HeartbeatPause,
            StableAfter = cluster.Section("split-brain-resolver", "stable-after").Duration("stable-after", 1, 600) ?? usual.StableAfter,
        };
        return remote.IsWildcard && tcp["public-hostname"] is null
            ? throw tcp.Fault("hostname", "is no address that other members can dial. Add public-hostname.")
            : isWorker && options.Seeds.Count == 0
            ? throw cluster.Fault("seed-nodes", "is empty, but a worker must join a compute courier. Add the courier's address.")
            : !isWorker && options.Seeds.Count > 0 && options.Port == 0
            ? throw tcp.Fault("port", "must be set where there are seed nodes, so that the others find this process again.")
            : (options, remote);
    }

    private static Address Seed(SettingsSection cluster, string text) => ClusterOptions.ParseAddress(text)
        ?? throw cluster.Fault("seed-nodes", $"holds '{text}'. Write \"{ClusterOptions.Protocol}://{ClusterOptions.SystemName}@HOST:PORT\".");
}
