using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule8OneDirectory : FunionTestKit
{
    private static readonly TestNetworkOptions Small = Light with { Epoch = Seconds(20), ComputeRate = 2.5, StorageCouriers = 1, Replicas = 2 };

    [Theory]
    [InlineData(5, true)]
    [InlineData(4, false)]
    public void Two_thirds_of_the_authorities_are_too_few_to_make_a_directory(int alive, bool enough)
    {
        var network = StartNetwork(Small with { Authorities = 6 });
        var alice = network.AddClient("alice");
        network.All("authority").Skip(alive).ToList().ForEach(authority => authority.Kill());
        network.RunFor(Seconds(30));

        var sent = network.Observe(frame => frame is { From: "alice", Link: LinkType.Client });
        network.RunFor(Seconds(5));
        Assert.Equal(enough, sent.Count > 0);
        Assert.Equal(enough, !alice.Warnings.Any(warning => warning.Contains("no current directory")));
    }

    [Fact]
    public void A_job_never_changes_what_a_client_fetches_or_when()
    {
        var idle = Fetches(jobs: 0);
        Assert.Equal(idle, Fetches(jobs: 3));
        Assert.NotEmpty(idle);

        List<(TimeSpan, string, string, int)> Fetches(int jobs)
        {
            var network = StartNetwork(Small);
            var alice = network.AddClient("alice");
            var fetches = network.Observe(frame => frame.Link == LinkType.Directory && (frame.From == "alice" || frame.To == "alice"));
            var submitted = Enumerable.Range(0, jobs).Select(_ => alice.Submit("hello")).ToList();
            network.RunFor(Seconds(40));
            Assert.All(submitted, job => Assert.True(job.IsFinished));
            return fetches;
        }
    }
}
