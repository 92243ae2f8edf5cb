using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static System.TimeSpan;

namespace Funion.Network.Tests;

public sealed class JobTests
{
    private static ScriptedModel Taking(TimeSpan time) => new() { Script = _ => (new TextOutput([7], true), time) };

    private static long Total(SimulatedMixnet net, NodeCounter counter) => net.Network.With(NodeRole.ComputeCourier).Sum(node => node.Context.Counters[counter]);

    [Fact]
    public void AJobCrossesTheDefaultNetworkInOneAttempt()
    {
        using var net = new SimulatedMixnet();

        var result = net.Ask(net.AddClient("alice"), net.Text([1, 2, 3]));

        Assert.Equal([3, 2, 1], Assert.IsType<TextOutput>(result.Output).Tokens);
        Assert.Equal(1, result.Attempts);
    }

    [Fact]
    public void SevenAndAHalfThousandTokensFitInOneBox()
    {
        var input = JobCodec.Encode(new TextInput([.. Enumerable.Repeat((1 << 24) - 1, 7_500)], int.MaxValue, new() { Seed = -1, TopK = int.MaxValue }));

        Assert.Equal(1, new NetworkParameters().BoxesFor(JobCodec.TextSize(7_500)));
        Assert.InRange(input.Length, 22_500, JobCodec.TextSize(7_500));
    }

    [Fact]
    public void ATensorLargerThanAClusterMessageArrivesWhole()
    {
        TensorSpec spec = new("x", "F32", [20_000]);
        var model = new ScriptedModel();
        model = model with { Profile = model.Profile with { ContextLength = 0, VocabularySize = 0, CacheTokens = 0, Inputs = [spec], Outputs = [spec] } };
        using var net = new SimulatedMixnet(QuickNetwork.Options with { Parameters = new() { ComputeRate = 8 } }, model);
        var bytes = new SeededRandom(1).Bytes(80_000);

        var result = net.Ask(net.AddClient("alice"), new(model.Offer, new TensorInput([new(spec, bytes)])));

        Assert.Equal(bytes, Assert.IsType<TensorOutput>(result.Output).Tensors.Single().Bytes);
    }

    [Fact]
    public void AnOverflowedJobIsResubmittedInALargerBucket()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options, Taking(FromSeconds(2)));

        var result = net.Ask(net.AddClient("alice"), net.Text([1]));

        Assert.Equal((2, FromSeconds(2.4)), (result.Attempts, result.Bucket));
        Assert.Equal(1, Total(net, NodeCounter.JobsOverflowed));
    }

    [Fact]
    public void AnExplicitBucketIsNeverRaisedAndItsWorkIsCancelledAtTheEdge()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options, Taking(FromHours(1)));
        var alice = net.AddClient("alice");

        var error = Assert.Throws<FunionException>(() => net.Ask(alice, net.Text([1]) with { Bucket = FromSeconds(1) }));

        Assert.Equal(FunionError.Overflow, error.Error);
        Assert.Equal(1, Total(net, NodeCounter.JobsAccepted));
        Assert.All(net.Network.With(NodeRole.ComputeCourier), node => Assert.Equal(0, net.Workers(node.Name)[0].Engine.Running));
    }

    [Fact]
    public void AnEnginesFailureReachesTheClientAsOneLine()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options, new() { Script = _ => (new FailedOutput("bad\n\u001b[2Jthing"), Zero) });
        var alice = net.AddClient("alice");

        var error = Assert.Throws<FunionException>(() => net.Ask(alice, net.Text([1])));

        Assert.Equal("The compute node could not run the job: bad  [2Jthing.", error.Message);
    }

    [Fact]
    public void AJobWhoseCourierDiesAfterAcceptingItIsResubmitted()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options);
        var job = net.AddClient("alice").RunAsync(net.Text([1, 2]), null, default);
        net.Network.RunUntil(() => Total(net, NodeCounter.JobsAccepted) == 1, FromMinutes(1));
        net.Network.RunFor(FromSeconds(1));

        net.Network.With(NodeRole.ComputeCourier).Single(node => node.Context.Counters[NodeCounter.JobsAccepted] == 1).Kill();

        var result = net.Finish(job);
        Assert.Equal([2, 1], ((TextOutput)result.Output).Tokens);
        Assert.True(result.Attempts > 1);
    }

    [Theory]
    [InlineData("mix-3")]
    [InlineData("storage-1")]
    [InlineData("replica-2")]
    [InlineData("compute-1")]
    [InlineData("gateway-1")]
    [InlineData("gateway-2")]
    [InlineData("authority-1")]
    public void JobsAreAnsweredWhileAnyOneNodeIsDead(string node)
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options with { Parameters = QuickNetwork.Parameters with { ComputeRate = 20 } });
        var alice = net.AddClient("alice");
        var jobs = Enumerable.Range(1, 4).Select(i => alice.RunAsync(net.Text([i, 0]), null, default)).ToArray();
        net.Network.RunFor(FromSeconds(2));

        net.Network[node].Kill();

        Assert.All(Enumerable.Range(1, 4), i => Assert.Equal([0, i], ((TextOutput)net.Finish(jobs[i - 1]).Output).Tokens));
        Assert.All(jobs, job => Assert.InRange(job.Result.Total, Zero, FromSeconds(300)));
    }

    [Fact]
    public void NoEchoIsLostAcrossFiveEpochChanges()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options with { Parameters = QuickNetwork.Parameters with { Epoch = FromSeconds(30) } });
        net.Network.RunFor(FromSeconds(3));
        var alice = net.AddClient("alice");
        ulong first = alice.Status.Directory.Epoch;

        while (alice.Status.Directory.Epoch < first + 5)
        {
            Assert.Equal(1, net.Ask(alice, net.Text([1])).Attempts);
        }

        Assert.Equal(0, alice.Status.Traffic.LostEchoes);
    }

    [Fact]
    public void AJobEndsAtItsDeadlineWithTheCause()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options);
        var alice = net.AddClient("alice");
        net.Network.With(NodeRole.ComputeCourier).ToList().ForEach(node => node.Kill());

        var error = Assert.Throws<FunionException>(() => net.Ask(alice, net.Text([1]) with { Deadline = FromSeconds(40) }));

        Assert.Equal(FunionError.Unavailable, error.Error);
        Assert.Contains("the compute courier did not answer", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AFullQueueRefusesAtOnceAndACancelledJobLeavesIt()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options);
        using var cancel = new CancellationTokenSource();
        var alice = net.AddClient("alice");
        var jobs = Enumerable.Range(0, JobQueue.MaxJobs).Select(_ => alice.RunAsync(net.Text([1]), null, cancel.Token)).ToArray();

        Assert.Equal(FunionError.Busy, Assert.Throws<FunionException>(() => { _ = alice.RunAsync(net.Text([1]), null, default); }).Error);

        cancel.Cancel();
        Assert.All(jobs, job => Assert.True(job.IsCanceled));
        Assert.Equal(1, net.Ask(alice, net.Text([1])).Attempts);
    }
}
