using Funion.Actors;
using Funion.Actors.Wire;
using Funion.Protocol;
using Funion.TestKit;
using static System.TimeSpan;

namespace Funion.Network.Tests;

public sealed class RouterTests
{
    private static readonly ScriptedModel Model = new()
    {
        Profile = new ScriptedModel().Profile with { MaxJobs = 2, CacheTokens = 1000, ContextLength = 1000, Costs = new(Zero, FromMilliseconds(10), Zero) },
    };

    private static string Reserve(Reservations book, string job, uint prompt = 1, uint total = 2, double bucket = 1, double at = 0, double? edgeIn = null, string on = "") =>
        book.Reserve(
            new Reserve
            {
                Job = job,
                Terms = new() { Model = Model.Offer.Digest.Wrap(), PromptTokens = prompt, TotalTokens = total },
                Accepted = edgeIn is not null,
                MillisecondsToEdge = (long)(1000 * (edgeIn ?? 0)),
                Worker = on,
            },
            FromSeconds(bucket),
            FromSeconds(at));

    private static Reservations With(params string[] workers)
    {
        var book = new Reservations();
        Array.ForEach(workers, worker => book.Hear(worker, Model.Offer, Zero));
        return book;
    }

    [Fact]
    public void JobsSpreadOverWorkersUntilEveryBatchIsFull()
    {
        var book = With("a", "b");

        Assert.Equal(["a", "b", "a", "b", null], Enumerable.Range(0, 5).Select(i => Reserve(book, $"job{i}")));

        book.Release("job1");
        Assert.Equal("b", Reserve(book, "job5"));
    }

    [Fact]
    public void AJobIsDeclinedForWantOfCacheOrOfTimeForItsPrompt()
    {
        var book = With("a");
        Reserve(book, "first", prompt: 60, total: 600);

        Assert.Null(Reserve(book, "large", total: 401));
        Assert.Null(Reserve(book, "hurried", prompt: 50, total: 50));
        Assert.Equal("a", Reserve(book, "patient", prompt: 50, total: 400, bucket: 2));
    }

    [Fact]
    public void ASilentWorkersJobsMoveNearestEdgeFirst()
    {
        var book = With("a");
        Reserve(book, "late");
        Reserve(book, "soon");
        book.Hear("b", Model.Offer, FromSeconds(6));
        Reserve(book, "resident", at: 6);
        Reserve(book, "late", at: 6, edgeIn: 30);
        Reserve(book, "soon", at: 6, edgeIn: 5);

        Assert.Equal([("soon", "b")], book.Review(FromSeconds(7)));

        book.Release("resident");
        Assert.Equal([("late", "b")], book.Review(FromSeconds(8)));
    }

    [Fact]
    public void ANewRouterLearnsWhereJobsRunAndForgetsThoseThatStopRenewing()
    {
        var book = With("a", "b");

        Assert.Equal("b", Reserve(book, "running", edgeIn: 9, on: "b"));

        book.Review(FromSeconds(7));
        Assert.False(book.HasJob("running"));
    }

    [Fact]
    public void AJobMovesFromADeadWorkerToAnotherWithinItsBucket()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options with { ComputeCouriers = 1 }, new() { Script = _ => (new TextOutput([7], true), FromSeconds(3)) });
        var (first, second) = (net.Workers("compute-1")[0], net.AddWorker(net.Network["compute-1"]));
        var job = net.AddClient("alice").RunAsync(net.Text([1]) with { Bucket = FromSeconds(6) }, null, default);
        net.Network.RunUntil(() => first.Engine.Running == 1, FromMinutes(1));

        first.Role.Dispose();

        Assert.Equal(1, net.Finish(job).Attempts);
        Assert.Equal(1, second.Engine.Submitted);
    }

    [Fact]
    public void WithNoWorkerLeftAJobOverflowsOnTime()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options with { ComputeCouriers = 1 }, new() { Script = _ => (new TextOutput([7], true), FromSeconds(3)) });
        var (worker, counters) = (net.Workers("compute-1")[0], net.Network["compute-1"].Context.Counters);
        var job = net.AddClient("alice").RunAsync(net.Text([1]) with { Bucket = FromSeconds(6) }, null, default);
        net.Network.RunUntil(() => worker.Engine.Running == 1, FromMinutes(1));
        var started = net.Simulator.Now;

        worker.Role.Dispose();

        net.Network.RunUntil(() => counters[NodeCounter.JobsOverflowed] == 1, FromMinutes(1));
        Assert.Equal(FromSeconds(6), net.Simulator.Now - started);
        Assert.Equal(FunionError.Overflow, Assert.Throws<FunionException>(() => net.Finish(job)).Error);
    }

    [Fact]
    public void ADeclinedJobIsResubmittedUntilThereIsRoom()
    {
        var model = new ScriptedModel();
        using var net = new SimulatedMixnet(QuickNetwork.Options with { ComputeCouriers = 1 }, model with { Profile = model.Profile with { MaxJobs = 1 } });
        var alice = net.AddClient("alice");

        var jobs = Enumerable.Range(0, 2).Select(_ => alice.RunAsync(net.Text([1]) with { Bucket = FromSeconds(10) }, null, default)).ToArray();

        Assert.Equal([false, true], jobs.Select(job => net.Finish(job).Attempts > 1).Order());
        Assert.Equal(2, net.Workers("compute-1")[0].Engine.Submitted);
    }
}
