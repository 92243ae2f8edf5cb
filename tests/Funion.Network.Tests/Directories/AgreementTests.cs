using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using Google.Protobuf;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class AgreementTests
{
    private readonly Dictionary<ulong, ByteString> _documents = [];
    private readonly Dictionary<ulong, ByteString> _signed = [];

    /// <summary>Each epoch tries a later moment, until one lies after the round. Four epochs in a row give each leader a turn.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void One_authority_killed_at_any_moment_of_a_round_does_not_stop_the_next_document(bool restarts)
    {
        using var network = Ready(Small);
        var victim = network["authority-1"];
        network.WatchSignatures((_, epoch, digest) => AssertSignedOnce(epoch, digest));

        // A slow journal widens the moments before a pledge is durable, and between that and its answer.
        victim.Journal("authority").Latency = Seconds(0.2);
        var (moments, afterTheRound) = (0, 0);
        for (; afterTheRound < 4; moments++)
        {
            var next = network.TrueEpoch().Next;
            network.RunTo(next.VoteTime + Seconds(moments / 4 * 0.09));
            afterTheRound = victim.Directory.Holds(next) ? afterTheRound + 1 : 0;
            victim.Kill();
            if (restarts)
            {
                victim.Restart();
            }

            network.RunTo(next.Start - Seconds(4));
            Assert.All(network.Nodes.Where(node => node.IsRunning), node => Assert.True(node.Directory.Holds(next), $"{node.Name} at {moments}"));
            network.RunEpochs(1);
            Assert.True(network.IsReady);
            network.AssertOneDirectory(_documents);
            victim.Restart();
        }

        Assert.InRange(moments, 24, 200);
    }

    [Fact]
    public void A_lone_authority_never_signs_a_second_document_for_an_epoch_wherever_it_is_killed()
    {
        var published = 0;
        for (var moment = 0; moment < 16; moment++)
        {
            using var network = new SimulatedNetwork(Small with { Authorities = 1, Mixes = 4 });
            var (authority, seen) = (network["authority-1"], new Dictionary<ulong, ByteString>());
            network.RunFor(Seconds(0.01));
            authority.Journal("authority").Latency = Seconds(0.2);
            network.RunFor(Seconds(moment * 0.06));
            authority.Kill();
            network.AssertOneDirectory(seen);
            published += seen.Count;

            // A new tally would now differ.
            network["mix-4"].Kill();
            authority.Restart();
            network.RunUntil(() => authority.Directory.Current is not null, Seconds(14));
            network.AssertOneDirectory(seen);
        }

        Assert.InRange(published, 1, 15);
    }

    [Fact]
    public void An_authority_whose_clock_is_set_back_does_not_sign_for_a_past_epoch_again()
    {
        using var network = Ready(Small with { Authorities = 1 });
        var first = network.TrueEpoch();
        network.RunEpochs(5);
        foreach (var node in network.Nodes)
        {
            node.ClockOffset = -5 * Epoch;
            node.KeyStore = new MemoryKeyStore();
            node.Restart();
        }

        network.RunFor(Seconds(20));
        Assert.Equal(first, EpochSpan.At(network["authority-1"].Clock.UtcNow, Epoch));
        Assert.False(network["authority-1"].Directory.Holds(first));
        Assert.Contains("already signed for a later time", network["authority-1"].Authority.Status.Fault);
    }

    [Fact]
    public void An_authority_that_cannot_write_its_journal_shows_no_signature()
    {
        using var network = new SimulatedNetwork(Small with { Authorities = 1 });
        var authority = network["authority-1"];
        authority.Journal("authority").IsFull = true;
        network.RunFor(Seconds(5));
        Assert.Empty(authority.Directory.Known);
        Assert.Contains("The disk is full", authority.Authority.Status.Fault);
        authority.Journal("authority").IsFull = false;
        network.RunUntil(() => network.IsReady, Seconds(3));
    }

    [Fact]
    public void An_authority_with_an_unreadable_journal_stays_out()
    {
        using var network = new SimulatedNetwork(Small with { Authorities = 1 });
        var authority = network["authority-1"];
        authority.Kill();
        _ = authority.Journal("authority").Open(network.Simulator.NewClock()).AppendAsync([8, 2]);
        network.RunFor(Seconds(1));
        authority.Restart();
        network.RunFor(Seconds(15));
        Assert.Empty(authority.Directory.Known);
        Assert.Contains("later release", authority.Authority.Status.Fault);
    }

    [Fact]
    public void The_journal_does_not_grow()
    {
        using var network = Ready(Small with { Authorities = 1 });
        var journal = network["authority-1"].Journal("authority");
        network.RunEpochs(3);
        var size = journal.Entries.Single().Length;
        network.RunEpochs(10);
        Assert.InRange(journal.Entries.Single().Length, size - 100, size + 100);
    }

    /// <summary>The honest three admit different mixes too, so that the two faces' votes really lead to different documents.</summary>
    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    [InlineData(3, true)]
    public void An_authority_that_shows_different_votes_to_different_peers_cannot_make_two_documents(int seed, bool stormy)
    {
        using var network = new SimulatedNetwork(Small with { Seed = seed });
        var (left, right) = (network.Add(NodeRole.Mix, admit: false), network.Add(NodeRole.Mix, admit: false));
        _ = network["authority-1"].Authority.Admit(left.Id, NodeRole.Mix);
        _ = network["authority-2"].Authority.Admit(right.Id, NodeRole.Mix);
        var twins = new TwoFacedAuthority(network, network["authority-4"], [left, right], network["authority-2"]);
        network.WatchSignatures((from, epoch, digest) =>
        {
            if (from != "authority-4")
            {
                AssertSignedOnce(epoch, digest);
            }
        });

        var weather = network.Simulator.Random.Fork("weather");
        var honest = network.With(NodeRole.Authority).Take(3).ToList();
        for (var step = 0; step < 12 * 60; step++)
        {
            network.RunFor(Seconds(0.5));
            if (stormy && weather.Below(4) == 0)
            {
                weather.Pick(honest).Restart();
            }

            network.AssertOneDirectory(_documents);
            foreach (var known in twins.Faces.SelectMany(face => face.Directory.Known))
            {
                Assert.Equal(_documents.GetValueOrDefault(known.Epoch) ?? SignedDocument.WriteBody(known), SignedDocument.WriteBody(known));
            }
        }

        Assert.InRange(_documents.Count, stormy ? 6 : 12, 13);
        if (!stormy)
        {
            // Both faces had their way in some epoch, so there was something to disagree on.
            var listed = _documents.Values.SelectMany(body => SignedDocument.ReadBody(body).Nodes).Select(node => node.Id).ToList();
            Assert.Contains(left.Id, listed);
            Assert.Contains(right.Id, listed);
        }
    }

    /// <summary>With one of four dead, the other three can finish only if no two of them ever sign different bodies.</summary>
    private void AssertSignedOnce(ulong epoch, ByteString digest) => Assert.True(_signed.TryAdd(epoch, digest) || _signed[epoch] == digest);
}
