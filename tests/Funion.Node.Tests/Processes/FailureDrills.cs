using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node.Tests;

/// <summary>Kills, restarts and bad clients, on the nodes that a testnet starts with.</summary>
internal sealed class FailureDrills(Operator net, Traffic traffic)
{
    private const int Packets = 30;

    private static readonly IRandom Random = SystemRandom.Instance;

    /// <summary>The nodes of each group are dead at the same time. "gateway" is the one that carries the jobs.</summary>
    public async Task KillAsync(params string[][] groups)
    {
        foreach (var group in groups)
        {
            await Waiting.Until("the client has a gateway", () => traffic.Status.Gateway is not null);
            var nodes = group.Select(name => net[name == "gateway" ? traffic.Status.Gateway : name]).ToList();
            await Task.WhenAll(nodes.Select(node => Operator.SignalAsync(node, "KILL")));
            await Task.WhenAll(traffic.AnswersAsync(), group.Any(name => name.Contains("replica")) ? traffic.Boxes.ReadAllAsync() : Task.CompletedTask);
            net.Note($"Jobs are answered without {string.Join(", ", nodes.Select(node => node.Name))}.");
            await Task.WhenAll(nodes.Select(Operator.StartAsync));
        }
    }

    /// <summary>Each process waits for the one before to be ready again.</summary>
    public async Task RestartInTurnAsync()
    {
        foreach (var node in net.Nodes)
        {
            await Operator.SignalAsync(node, "TERM");
            await Waiting.Until($"{node.Name} has stopped in good order", () => File.ReadLines(node.Log).Last().EndsWith("Stopped.", StringComparison.Ordinal));
            await Operator.StartAsync(node);
        }

        await traffic.AnswersAsync();
        net.Note("Jobs are answered after a rolling restart.");
    }

    /// <summary>
    /// A gateway would stop a replay itself, so the packets go straight to a mix, on a link with the gateway's key, and come back
    /// as replies. Later mixes would stop them too, so it is the mix's own count that shows where they ended.
    /// </summary>
    public async Task ReplayAcrossAKillAsync()
    {
        var (gateway, listed) = (traffic.Directory.Gateways[0], traffic.Directory.Layers[0][0]);
        var mix = net[listed.Name];
        using var keys = net[gateway.Name].Settings.Keys.ReadNode();
        using var asGateway = TlsTransport.ForNode(keys.Link, new IPEndPoint(IPAddress.Loopback, 0));
        using var asClient = TlsTransport.ForClient();
        var (client, before) = (await Peer.DialAsync(asClient, gateway, LinkKind.Client, PacketSize), await Peer.DialAsync(asGateway, listed, LinkKind.Mix, PacketSize));
        var (sent, next) = (new List<byte[]>(), UInt128.Zero);
        await Waiting.Until("the mix has passed some packets", () =>
        {
            sent.AddRange(Enumerable.Range(0, 10).Select(_ => SendFresh(before)));
            return client.Replies.Count >= Packets;
        });

        Operator.Configure(mix, Operator.FastCounters);
        await Operator.SignalAsync(mix, "KILL");
        var (time, firstFresh) = (Stopwatch.StartNew(), next);
        mix.Start();
        await mix.Until("is ready", status => status.Ready);
        var after = await Peer.DialAsync(asGateway, listed, LinkKind.Mix, PacketSize);
        await Waiting.Until("the mix passes packets again", () => SendFresh(after) is not null && client.Replies.Any(id => id >= firstFresh));
        var back = time.Elapsed;

        var passed = client.Replies.Where(id => id < firstFresh).ToList();
        passed.ForEach(id => Assert.True(after.Link.Send([.. sent[(int)id]])));
        await mix.Until("has counted the replays", status => status.Counters["packets_replayed"] >= passed.Count / 10 * 10);
        Assert.Distinct(client.Replies);
        net.Note($"{mix.Name} carried a packet {back.TotalSeconds:0.0} s after its restart, and dropped the {passed.Count} that it had passed before.");

        byte[] SendFresh(Peer link)
        {
            var directory = traffic.Directory;
            var hops = Route.ToClient(directory, directory.Find(gateway.Id), client.Link.Hello.Token, next++, Random).Hops;
            hops[0] = hops[0] with { NodeId = listed.Id, PublicKey = directory.Find(listed.Id).MixKey };
            var packet = new byte[PacketSize];
            directory.Parameters.Sphinx(CipherSuite.Real).BuildPacket(hops, [], [], Random, packet);
            link.Link.Send([.. packet]);

            // A gateway hangs up on a client that sends nothing.
            client.Link.Send(new byte[PacketSize]);
            return packet;
        }
    }

    /// <summary>The gateway must have <see cref="Operator.FastCounters"/>.</summary>
    public async Task CrowdTheGatewayAsync()
    {
        var gateway = traffic.Directory.Gateways.Single(node => node.Name == traffic.Status.Gateway);
        var before = (await net[gateway.Name].StatusAsync(default)).Counters;
        var silent = Enumerable.Range(0, 50).Select(_ => new TcpClient()).ToList();
        silent.ForEach(socket => socket.Connect(IPEndPoint.Parse(gateway.Addresses[0])));
        using var transport = TlsTransport.ForClient();
        var flood = await Peer.DialAsync(transport, gateway, LinkKind.Client, PacketSize);
        var (answers, sent) = (traffic.AnswersAsync(), 0);
        await Waiting.Until("jobs are answered during a flood", () =>
        {
            sent += Enumerable.Range(0, 50).Count(_ => flood.Link.Send(new byte[PacketSize]));
            silent[0].Client.Send([0x16], SocketFlags.None, out _);
            return answers.IsCompleted;
        });
        await answers;

        await net[gateway.Name].Until("has shed the flood", status => status.Counters["packets_shed"] - before["packets_shed"] > 0.8 * sent);
        silent.ForEach(socket => socket.Dispose());
        net.Note($"Jobs are answered while {gateway.Name} sheds a flood of {sent} packets, and holds silent and slow connections.");
    }

    private int PacketSize => traffic.Directory.Parameters.Sphinx(CipherSuite.Real).Geometry.PacketSize;

    private sealed class Peer : ILinkHandler
    {
        private readonly TaskCompletionSource<ILink> _opened = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public ILink Link => _opened.Task.Result;

        /// <summary>The SURB id of each.</summary>
        public ConcurrentQueue<UInt128> Replies { get; } = new();

        public static async Task<Peer> DialAsync(TlsTransport transport, NodeInfo node, LinkKind kind, int frameSize)
        {
            var peer = new Peer();
            transport.Dial(new(node.Addresses[0], node.LinkPin), new(kind, frameSize, Random.NextId()), peer);
            await peer._opened.Task;
            return peer;
        }

        public bool Opened(ILink link) => _opened.TrySetResult(link);

        public void Received(ILink link, byte[] frame) => Replies.Enqueue(BinaryPrimitives.ReadUInt128BigEndian(frame));

        public void Closed(ILink link, string reason) => _opened.TrySetException(new IOException(reason));
    }
}
