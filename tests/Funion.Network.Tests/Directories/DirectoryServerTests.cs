using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class DirectoryServerTests : IDisposable
{
    private readonly SimulatedNetwork _network = Ready(Small with { Authorities = 1 });

    public void Dispose() => _network.Dispose();

    [Theory]
    [InlineData("gateway-1")]
    [InlineData("authority-1")]
    public void Silent_links_are_bounded_and_shut_nobody_out(string server)
    {
        var silent = Enumerable.Range(0, DirectoryServer.MaxStrangers + 50).Select(i => Dial(server, $"silent-{i}")).ToList();
        var client = _network.AddClient("client").Directory;
        _network.RunUntil(() => client.IsReady, Seconds(0.1));
        Assert.InRange(silent.Count(peer => !peer.IsClosed), DirectoryServer.MaxStrangers - 1, DirectoryServer.MaxStrangers);
        Assert.False(_network.Simulator.TryRunUntil(() => _network["mix-1"].Membership.Status.Reason is not null, DirectoryServer.IdleLimit + Seconds(1)));
        Assert.All(silent, peer => Assert.True(peer.IsClosed));
    }

    [Fact]
    public void A_greedy_peer_is_paced_and_a_flooding_one_is_dropped()
    {
        var (greedy, flooding) = (Dial("gateway-1", "greedy"), Dial("gateway-1", "flooding"));
        greedy.Answered = Ask;
        Enumerable.Range(0, 16).ToList().ForEach(_ => Ask(greedy.Link));
        Enumerable.Range(0, 500).ToList().ForEach(_ => Ask(flooding.Link));
        var client = _network.AddClient("client").Directory;
        _network.RunUntil(() => client.IsReady, Seconds(0.02));
        _network.RunFor(Seconds(1));
        Assert.InRange(greedy.Answers, DirectoryServer.FramesPerSecond, DirectoryServer.FramesPerSecond + 30);
        Assert.Equal((false, true), (greedy.IsClosed, flooding.IsClosed));

        static void Ask(ILink link) => link.Send(DirectoryFrames.Write(new DirectoryRequest { Index = true }));
    }

    [Fact]
    public void A_wrong_frame_size_or_version_ends_the_link()
    {
        var (small, future) = (Dial("authority-1", "small", frameSize: 100), Dial("authority-1", "future"));
        var frame = DirectoryFrames.Write(new DirectoryRequest { Index = true });
        frame[0] = 2;
        future.Link.Send(frame);
        _network.RunFor(Seconds(0.1));
        Assert.Equal((true, true, 0), (small.IsClosed, future.IsClosed, future.Answers));
    }

    /// <summary>An exception anywhere would fail the run.</summary>
    [Fact]
    public void Altered_frames_break_no_authority_node_or_client()
    {
        using var network = new SimulatedNetwork(Small with { ComputeCouriers = 1, Models = [Model("toy", 40_000)] });
        var (client, random, noisy) = (network.AddClient("client").Directory, network.Simulator.Random.Fork("noise"), true);
        network.Links.Tap += flight =>
        {
            var liar = flight.From is "authority-4" or "compute-1" or "mix-1" or "gateway-1" or "client";
            if (noisy && liar && random.Below(3) == 0)
            {
                var length = (flight.Frame[1] << 8) + flight.Frame[2];
                flight.Frame[3 + random.Below(Math.Max(1, length))] ^= (byte)(1 << random.Below(8));
            }
        };
        Dictionary<ulong, Google.Protobuf.ByteString> seen = [];
        for (var epoch = 0; epoch < 12; epoch++)
        {
            network.RunEpochs(1);
            network.AssertOneDirectory(seen);
        }

        noisy = false;
        network.RunUntil(() => network.IsReady && client.IsReady, 2 * Epoch);
        Assert.InRange(seen.Count, 10, 14);
    }

    private Peer Dial(string server, string name, int frameSize = DirectoryFrames.Size)
    {
        var peer = new Peer();
        _network.Links.AddClient(name).Dial(_network[server].Link, new LinkHello(LinkKind.Directory, frameSize, default), peer);
        _network.RunUntil(() => peer.Link is not null, Seconds(1));
        return peer;
    }

    private sealed class Peer : ILinkHandler
    {
        public ILink Link { get; private set; }

        public bool IsClosed { get; private set; }

        public int Answers { get; private set; }

        public Action<ILink> Answered { get; set; }

        public bool Opened(ILink link) => (Link = link) is not null;

        public void Received(ILink link, byte[] frame)
        {
            Answers++;
            Answered?.Invoke(link);
        }

        public void Closed(ILink link, string reason) => IsClosed = true;
    }
}
