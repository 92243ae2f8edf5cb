using Funion.Crypto;
using Funion.Protocol;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule5NothingIsReused : FunionTestKit
{
    private static readonly TestNetworkOptions Quick = new() { Mixes = 3, MeanDelay = Seconds(0.02), ClientRate = 10, ComputeRate = 5, StorageCouriers = 1, Replicas = 2 };

    [Fact]
    public void Every_job_has_fresh_capabilities_and_a_freshly_drawn_courier()
    {
        var network = StartNetwork(Quick);
        var (alice, tickets) = (network.AddClient("alice"), network.All("compute").Collect(SightKind.Opened));
        Enumerable.Range(0, 16).Select(_ => alice.Submit("the same prompt", maxTokens: 8)).ToList().ForEach(job => job.Finish());
        AssertFresh(tickets, 16);
    }

    [Fact]
    public void A_declined_job_comes_back_with_fresh_capabilities_to_a_freshly_drawn_courier()
    {
        var network = StartNetwork(Quick with { JobsPerWorker = 1 });
        var (alice, prompts) = (network.AddClient("alice"), network.Nodes.Collect(SightKind.Prompt));
        alice.Submit("fills one worker", bucket: Seconds(200));
        alice.Submit("fills the other", bucket: Seconds(200));
        network.RunUntil(() => prompts.Count == 2, Seconds(60));

        var tickets = network.All("compute").Collect(SightKind.Opened);
        alice.Submit("is declined again and again");
        network.RunUntil(() => tickets.Count == 16, Seconds(90));
        AssertFresh(tickets, 16);

        // Avoiding the courier that declined would be no draw either.
        Assert.Contains(true, tickets.Zip(tickets.Skip(1), (one, next) => one.Sight.Node == next.Sight.Node));
    }

    [Fact]
    public void An_overflowed_job_comes_back_with_fresh_capabilities()
    {
        var network = StartNetwork(Quick with { Engine = prompt => new(prompt, Seconds(1)) });
        var (alice, tickets) = (network.AddClient("alice"), network.All("compute").Collect(SightKind.Opened));
        Assert.Equal(4, alice.Submit("hello", maxTokens: 8).Finish().Attempts);
        Assert.Equal(2 * 4, tickets.SelectMany(ticket => RootKeys(ticket.Bytes)).Distinct().Count());
    }

    [Fact]
    public void A_ticket_shows_its_capabilities_only_once_its_courier_has_opened_it()
    {
        var network = StartNetwork(Quick);
        var (alice, tracer, tickets) = (network.AddClient("alice"), new Tracer(network), network.All("compute").Collect(SightKind.Opened));
        alice.Submit("hello").Finish();

        // This is what breaking the packet's classical layer would give.
        var carried = tracer.EchoesOf("alice").Single(echo => echo.Request.Ticket is not null).Request.Ticket.Sealed.ToByteArray();
        Assert.True(carried.Length > XWing.Instance.CiphertextSize);
        Assert.All(tickets.Single().Bytes[..(ReadCapability.Size + WriteCapability.Size)].Chunk(16), part => Assert.Equal(-1, carried.AsSpan().IndexOf(part)));
    }

    private static void AssertFresh(List<(Sight Sight, byte[] Bytes)> tickets, int count)
    {
        Assert.Equal(2 * count, tickets.SelectMany(ticket => RootKeys(ticket.Bytes)).Distinct().Count());
        Assert.Equal(2, tickets.DistinctBy(ticket => ticket.Sight.Node).Count());
    }

    /// <summary>Each capability's root key, which would stay the same if one were merely advanced.</summary>
    private static Id32[] RootKeys(byte[] plaintext)
    {
        using var ticket = Ticket.Parse(plaintext);
        return [.. new[] { ticket.Input, ticket.Output.ToRead() }.Select(capability =>
        {
            var bytes = new byte[ReadCapability.Size];
            capability.CopyTo(bytes);
            return Id32.From(bytes.AsSpan(0, Id32.Size));
        })];
    }
}
