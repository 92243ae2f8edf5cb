using System.Net;
using Funion.Actors;
using Funion.Protocol;

namespace Funion.Node.Tests;

/// <summary>What <c>funion run</c> does, inside the test's process.</summary>
public sealed class RunningNodeTests : IAsyncLifetime
{
    private readonly TempFolder _home = new();
    private readonly CancellationTokenSource _stop = new();
    private readonly List<Task> _running = [];

    public Task InitializeAsync()
    {
        TestnetLayout.Write(_home.Path, null, new(), [(ProcessRole.Authority, 1), (ProcessRole.StorageCourier, 2)]);
        return Task.CompletedTask;
    }

    public async Task DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_running).WaitAsync(Waiting.Patience);
        _home.Dispose();
    }

    [Fact]
    public async Task Status_and_health_say_why_a_node_is_not_listed_until_it_is_admitted()
    {
        using var ports = new FreePorts();
        var monitoring = ports.Take();
        ports.Dispose();
        using var http = new HttpClient { BaseAddress = new($"http://{monitoring}") };
        var courier = Run("storage-courier-1", $"funion.monitoring.listen = \"{monitoring}\"");
        var id = (await courier.Until("misses the authority", status => status.Reason.Contains("reaches 0 of the 1 authorities"))).Id;

        var authority = Run("authority-1", "funion.authority.allow = []");
        await courier.Until("is refused", status => status.Reason.Contains("not admitted by authority-1"));
        await Waiting.Until("it is shown as waiting", async () =>
            await authority.Ask<AdmissionRow[]>(AdminVerb.Admissions) is [{ State: "waiting", Name: "storage-courier-1" }]);
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await http.GetAsync("/health/ready")).StatusCode);
        Assert.Equal("running\n", await http.GetStringAsync("/health/live"));
        Assert.Contains("funion_loops_lost_total{node=\"storage-courier-1\",role=\"storage-courier\"} 0", await http.GetStringAsync("/metrics"));

        await AdminSocket.AskAsync<Outcome>(authority.Settings, new(AdminVerb.Admit, id) { Role = NodeRole.StorageCourier }, default);
        await courier.Until("has registered", status => status.Reason.StartsWith("It has registered", StringComparison.Ordinal));
        Assert.True(PrivateFiles.IsPrivate(courier.Settings.Data.AdminSocket) && PrivateFiles.IsPrivate(courier.Settings.Data.Path));
        Assert.Contains("already runs", (await Assert.ThrowsAsync<FunionException>(() => RunCommand.RunAsync(courier.Settings, default))).Message);
    }

    [Fact]
    public async Task A_failed_handshake_restarts_the_whole_node_and_its_status_says_so()
    {
        var other = Run("storage-courier-1");
        var address = (await other.Until("runs", status => status.State == NodeState.Running)).ClusterAddress;

        var stranger = Run("storage-courier-2", $"akka.cluster.seed-nodes = [\"{address}\"]");
        var status = await stranger.Until("has restarted twice", status => status.Restarts >= 2);

        Assert.Equal((false, true), (status.Ready, status.Reason.Contains("TLS handshake")));
        Assert.Equal((1, 0), await other.StatusAsync(default) is var calm ? (calm.ClusterMembers, calm.Restarts) : default);
    }

    [Fact]
    public async Task A_node_that_is_put_down_closes_its_port_and_comes_back_on_it()
    {
        var node = Run("storage-courier-1");
        var address = (await node.Until("runs", status => status.State == NodeState.Running)).ClusterAddress;

        await node.Ask<Outcome>(AdminVerb.ClusterDown, address);

        await node.Until("runs again", status => status is { State: NodeState.Running, Restarts: 1 });
        Assert.Throws<FunionException>(node.Settings.Listen.CheckFree);
        Assert.Equal("up", Assert.Single(await node.Ask<MemberRow[]>(AdminVerb.ClusterShow)).Status);
    }

    [Fact]
    public void Counters_move_only_on_their_schedule_and_are_rounded_down()
    {
        var (exact, time) = (new NodeCounters(), new OneTimer());
        using var coarse = new CoarseCounters(exact, TimeSpan.FromMinutes(1), time);
        for (var i = 0; i < 257; i++)
        {
            exact.Add(NodeCounter.PacketsPassed);
            exact.Add(NodeCounter.JobsAccepted);
        }

        Assert.Equal(0, coarse.Totals["packets_passed"]);
        time.Fire(null);
        Assert.Equal((200, 250), (coarse.Totals["packets_passed"], coarse.Totals["jobs_accepted"]));
    }

    private TestnetNode Run(string name, params string[] settings)
    {
        File.AppendAllLines(_home[$"{name}/node.conf"], ["funion.log.level = error", .. settings]);
        var node = new TestnetNode(_home[name]);
        _running.Add(Task.Run(() => RunCommand.RunAsync(node.Settings, _stop.Token)));
        return node;
    }

    private sealed class OneTimer : TimeProvider
    {
        public TimerCallback Fire { get; private set; }

        public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period) =>
            base.CreateTimer(Fire = callback, state, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }
}
