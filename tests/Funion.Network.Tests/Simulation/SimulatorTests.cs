using Akka.Actor;
using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using Google.Protobuf.WellKnownTypes;

namespace Funion.Network.Tests;

public sealed class SimulatorTests : IDisposable
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);
    private static readonly PeerAddress Server = new("server:1", new Id32(1, 1));
    private readonly Simulator _simulator = new(1);

    public void Dispose() => _simulator.Dispose();

    [Fact]
    public void Time_waits_for_mailboxes_and_a_killed_clock_fires_nothing()
    {
        List<string> seen = [];
        var (clock, doomed) = (_simulator.NewClock(), _simulator.NewClock());
        var actor = _simulator.System.ActorOf(Calling(message => seen.Add($"{message} at {clock.Elapsed.TotalSeconds}")));
        clock.After(2 * Second, () => actor.Tell("second"));
        clock.After(Second, () => actor.Tell("first"));
        clock.After(Second, () => actor.Tell("cancelled")).Dispose();
        doomed.After(Second, () => actor.Tell("killed"));
        doomed.Kill();
        _simulator.RunFor(3 * Second);
        Assert.Equal(["first at 1", "second at 2"], seen);
        Assert.Throws<TimeoutException>(() => _simulator.RunUntil(() => false, Second));
    }

    [Fact]
    public void An_exception_in_an_entity_fails_the_run()
    {
        var host = new LocalEntityHost(_simulator.System.ActorOf);
        host.StartRegion("kind", _ => Calling(_ => throw new FormatException())).Tell(new ToEntity("a/b", new Empty()));
        Assert.Throws<FormatException>(() => _simulator.RunFor(Second));
    }

    [Fact]
    public void A_journal_answers_on_the_loop_and_keeps_only_what_was_durable()
    {
        var (journal, clock) = (new MemoryJournal(), _simulator.NewClock());
        var actor = _simulator.System.ActorOf(Calling(_ =>
        {
            journal.Open(clock).AppendAsync([2]);
            clock.Kill();
        }));
        journal.Open(clock).AppendAsync([1]).PipeTo(actor, success: () => "written");
        _simulator.RunUntil(() => clock.IsKilled, Second);
        Assert.Equal(journal.Latency, _simulator.Now);
        _simulator.RunFor(Second);
        Assert.Equal([[1]], journal.Entries);
    }

    [Fact]
    public void A_tap_drops_delays_replays_and_alters()
    {
        var (network, _, near, far) = Connect();
        network.Tap += flight => new Action[]
        {
            flight.Drop, () => flight.Delay(Second), () => flight.Replay(2 * Second), () => flight.Frame[0] = 9,
        }[flight.Frame[0]]();
        Assert.All(new byte[] { 0, 1, 2, 3 }, value => Assert.True(near.Link.Send([value])));
        _simulator.RunFor(3 * Second);
        Assert.Equal(["opened", "2", "9", "1", "2"], far.Heard);
    }

    [Fact]
    public void A_kill_ends_links_at_once_and_a_cut_only_after_the_timeout()
    {
        var (_, server, near, far) = Connect();
        server.Kill();
        _simulator.RunFor(Second);
        Assert.Equal(["opened", "closed by the peer"], near.Heard);
        Assert.Equal(["opened"], far.Heard);

        (var network, server, near, far) = Connect();
        server.CutOff();
        near.Link.Send([1]);
        _simulator.RunFor(Second);
        Assert.Equal(["opened"], near.Heard);
        _simulator.RunFor(network.Timeout);
        Assert.Equal(["opened", "timed out"], far.Heard);
    }

    [Fact]
    public void A_dial_with_the_wrong_pin_fails()
    {
        var (network, _, _, _) = Connect();
        var dialler = new Recorder();
        network.AddClient("other").Dial(Server with { Pin = default }, new LinkHello(LinkKind.Mix, 1, default), dialler);
        _simulator.RunFor(Second);
        Assert.Equal(["the peer showed another key"], dialler.Heard);
    }

    [Fact]
    public void A_fork_depends_only_on_the_seed_and_its_name()
    {
        var used = new SeededRandom(1);
        used.Bytes(10);
        var fork = used.Fork("a");
        Assert.Equal(new SeededRandom(1).Fork("a").Bytes(9000), fork.Bytes(7).Concat(fork.Bytes(8993)));
        Assert.NotEqual(used.Fork("a").Bytes(16), used.Fork("b").Bytes(16));
        Assert.NotEqual(used.Fork("a").Bytes(16), new SeededRandom(2).Fork("a").Bytes(16));
    }

    private static Props Calling(Action<object> action) => Props.Create(() => new Caller(action));

    private (MemoryNetwork, MemoryTransport, Recorder, Recorder) Connect()
    {
        var (network, near, far) = (new MemoryNetwork(_simulator), new Recorder(), new Recorder());
        var server = network.AddNode("server", Server.Address, Server.Pin);
        server.Accept(LinkKind.Mix, far);
        network.AddClient("client").Dial(Server, new LinkHello(LinkKind.Mix, 1, default), near);
        _simulator.RunUntil(() => near.Link is not null, Second);
        return (network, server, near, far);
    }

    private sealed class Caller(Action<object> action) : UntypedActor
    {
        protected override void OnReceive(object message) => action(message);
    }

    private sealed class Recorder : ILinkHandler
    {
        public ILink Link { get; private set; }

        public List<string> Heard { get; } = [];

        public bool Opened(ILink link)
        {
            Link = link;
            Heard.Add("opened");
            return true;
        }

        public void Received(ILink link, byte[] frame) => Heard.Add($"{frame[0]}");

        public void Closed(ILink link, string reason) => Heard.Add(reason);
    }
}
