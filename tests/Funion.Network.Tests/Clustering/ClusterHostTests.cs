using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Event;
using Funion.Actors;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Network.Tests;

public class ClusterHostTests
{
    [Fact]
    public async Task Entities_spread_over_the_nodes_processes_and_move_when_one_leaves()
    {
        await using var members = new Members();
        var first = await members.Join(new() { LinkAddress = "one.example:1" });
        var second = await members.Join(new() { LinkAddress = "[::1]:2" }, first);
        var worker = await members.Join(new() { IsWorker = true }, first);
        var regions = new[] { first, second }.Select(host =>
        {
            var entities = new ShardedEntityHost(host.System);
            var port = host.Cluster.SelfAddress.Port.Value;
            entities.StartSingleton("one", Props.Create(() => new Teller(port)));
            return entities.StartRegion("things", _ => Props.Create(() => new Teller(port)));
        }).ToArray();
        var singleton = new ShardedEntityHost(worker.System).FindSingleton("one");
        var (firstPort, secondPort) = (first.Cluster.SelfAddress.Port.Value, second.Cluster.SelfAddress.Port.Value);

        await Members.Until(async () => (await Homes(regions[1])).SetEquals([firstPort, secondPort]));
        Assert.Equal(firstPort, await Home(singleton, new BlobChunk()));
        Assert.Equal(["[::1]:2", "one.example:1"], second.LinkAddresses().Order(StringComparer.Ordinal));

        var drained = false;
        first.Drain = () => Task.FromResult(drained = true);
        await first.LeaveAsync().WaitAsync(Members.Patience);

        Assert.Equal((ClusterEnd.Left, true), (await first.Ended.WaitAsync(Members.Patience), drained));
        await Members.Until(async () => (await Homes(regions[1])).SetEquals([secondPort]) && await Home(singleton, new BlobChunk()) == secondPort);
        Assert.Equal(["[::1]:2"], second.LinkAddresses());

        await second.LeaveAsync().WaitAsync(Members.Patience);
        Assert.Equal(ClusterEnd.Abandoned, await worker.Ended.WaitAsync(Members.Patience));
    }

    [Fact]
    public async Task A_member_of_another_cluster_is_refused_and_knows_that_it_has_ended()
    {
        await using var members = new Members();
        var seed = await members.Join();
        var stranger = members.Start(new() { Seeds = [seed.Cluster.SelfAddress] }, ClusterCertificates.Fresh());

        Assert.False(await stranger.JoinAsync(default).WaitAsync(Members.Patience));

        Assert.Equal(ClusterEnd.HandshakeFailed, await stranger.Ended);
        Assert.Equal((1, false), (seed.Cluster.State.Members.Count, seed.Ended.IsCompleted));
    }

    [Fact]
    public async Task A_dialler_that_trusts_the_cluster_but_has_no_certificate_of_it_is_refused()
    {
        await using var members = new Members();
        var seed = await members.Join();
        var impostor = members.Start(new() { Seeds = [seed.Cluster.SelfAddress] }, members.Impostor());

        // It may see a good handshake and then the end of the stream, in which case it tries again.
        var joining = impostor.JoinAsync(default);
        await Members.Until(() => joining.IsCompleted || impostor.Joiner.Waiting.StartsWith("None of", StringComparison.Ordinal));
        await members.Join(seed: seed);

        Assert.Empty(impostor.Cluster.State.Members);
        Assert.DoesNotContain(seed.Cluster.State.Members, member => member.Address == impostor.Cluster.SelfAddress);
    }

    [Fact]
    public async Task A_running_member_that_dials_a_port_which_closes_at_once_ends_whole()
    {
        await using var members = new Members();
        var host = await members.Join();
        using var rude = new TcpListener(IPAddress.Loopback, 0);
        rude.Start();

        host.System.ActorSelection($"{ClusterOptions.ParseAddress(rude.LocalEndpoint.ToString())}/user/x").Tell(new BlobChunk());
        (await rude.AcceptSocketAsync().WaitAsync(Members.Patience)).Dispose();

        Assert.Equal(ClusterEnd.HandshakeFailed, await host.Ended.WaitAsync(Members.Patience));
    }

    [Fact]
    public async Task A_first_seed_that_cannot_reach_its_last_cluster_founds_none_until_it_is_told_to()
    {
        using var folder = new TempFolder();
        await using var members = new Members();
        var first = await members.Join(new() { MembersFile = folder["members"] });
        ClusterHost[] all = [first, await members.Join(seed: first), await members.Join(seed: first)];
        await Members.Until(() => MemberRecorder.Read(folder["members"]).Length == 3);
        var self = first.Cluster.SelfAddress;
        await Task.WhenAll(all.Select(host => host.DisposeAsync().AsTask()));

        var again = members.Start(new() { Port = self.Port.Value, Seeds = [self], MembersFile = folder["members"] });
        var joining = again.JoinAsync(default);
        await Members.Until(() => again.Joiner.Waiting.Contains("may still run"));
        Assert.False(joining.IsCompleted);

        again.Joiner.Choose(self);
        Assert.True(await joining.WaitAsync(Members.Patience));
    }

    [Fact]
    public async Task An_actor_that_cannot_start_ends_the_system()
    {
        await using var members = new Members();
        var host = await members.Join();

        host.System.ActorOf(Props.Create(() => new Teller(-1)));

        Assert.Equal(ClusterEnd.Failed, await host.Ended.WaitAsync(Members.Patience));
    }

    [Fact]
    public async Task The_log_names_a_message_by_its_type_alone()
    {
        await using var members = new Members();
        var host = await members.Join();

        host.System.Log.Warning("Dropped {0} for {1}", new BlobChunk { Offset = 424242 }, "a\nreason");

        await Members.Until(() => members.Lines.Any(line => line.EndsWith("Dropped BlobChunk for a reason", StringComparison.Ordinal)));
        Assert.DoesNotContain(members.Lines, line => line.Contains("424242"));
    }

    private static async Task<HashSet<int>> Homes(IActorRef region) =>
        [.. await Task.WhenAll(Enumerable.Range(0, 32).Select(id => Home(region, new ToEntity($"{id}", new BlobChunk { Digest = ByteString.CopyFrom(new byte[90_000]) }))))];

    /// <summary>0 if nobody answers, as while a shard moves.</summary>
    private static async Task<int> Home(IActorRef actor, object message)
    {
        try
        {
            return (int)(await actor.Ask<BlobChunk>(message, TimeSpan.FromSeconds(3))).Offset;
        }
        catch (AskTimeoutException)
        {
            return 0;
        }
    }

    private sealed class Teller : ReceiveActor
    {
        public Teller(int port)
        {
            ArgumentOutOfRangeException.ThrowIfNegative(port);
            Receive<BlobChunk>(_ => Sender.Tell(new BlobChunk { Offset = port }));
        }
    }
}
