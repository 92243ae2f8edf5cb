using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>Tickets that no honest client writes, sent to a real compute courier whose one worker has room for one job.</summary>
public sealed class HostileTicketTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly SimulatedMixnet net;
    private readonly EchoSender sender;
    private readonly SeededRandom random = new(1);
    private readonly WriteCapability input, output;

    public HostileTicketTests()
    {
        net = new(
            new() { Gateways = 1, Mixes = 3, StorageCouriers = 1, ComputeCouriers = 1, Replicas = 2, Parameters = new() { UserPayload = 8000, ComputeRate = 5 } },
            new() { Profile = new ScriptedModel().Profile with { MaxJobs = 1, ContextLength = 2048 } });
        var client = net.Network.AddClient("mallory");
        sender = new(new(client.Clock, client.Random, CipherSuite.Real, client.Transport, client.Directory), parameters => parameters.ClientRate);
        (input, output) = (WriteCapability.Create(random), WriteCapability.Create(random));
    }

    private NetworkParameters Parameters => net.Network.Parameters;

    /// <summary>A context of 2,048 tokens fills four boxes of this network.</summary>
    private TicketTerms Largest => new()
    {
        Model = net.Model.Offer.Digest.Wrap(),
        Bucket = (uint)Parameters.BucketWithin(net.Model.Offer.LargestBucket),
        InputBoxes = 4,
        OutputBoxes = 4,
        FetchMilliseconds = (uint)Parameters.FetchAllowance(4).TotalMilliseconds,
        PromptTokens = 2048,
        TotalTokens = 2048,
    };

    private long Envelopes => net.Network["storage-1"].Context.Counters[NodeCounter.Envelopes];

    [Fact]
    public void One_past_any_limit_is_refused_and_nothing_is_fetched()
    {
        Action<TicketTerms>[] edits =
        [
            terms => terms.Bucket++, terms => terms.InputBoxes++, terms => terms.OutputBoxes++, terms => terms.FetchMilliseconds++,
            terms => terms.PromptTokens++, terms => terms.TotalTokens++, terms => terms.Bucket = 0, terms => terms.InputBoxes = 0,
            terms => terms.OutputBoxes = 0, terms => terms.InputBoxes = uint.MaxValue, terms => terms.Model = new byte[31].Wrap(),
        ];

        Assert.All(edits, edit =>
        {
            var terms = Largest;
            edit(terms);
            Assert.Equal(Verdict.Refused, Send(terms));
        });
        Assert.Equal(0, Envelopes);
    }

    [Fact]
    public void An_input_that_never_comes_is_sought_only_until_its_deadline()
    {
        Assert.Equal(Verdict.Accepted, Send(Largest));
        Assert.Equal(Verdict.Declined, Send(Largest));

        net.Network.RunFor(Parameters.FetchAllowance(4) + (Parameters.MeanEcho * 3));
        var reads = Envelopes;
        net.Network.RunFor(Parameters.MeanEcho * 10);

        Assert.InRange(reads, 4, Parameters.FetchAllowance(4).TotalSeconds * Parameters.ComputeRate);
        Assert.Equal(reads, Envelopes);
        Assert.Equal(Verdict.Accepted, Send(Largest));
    }

    [Fact]
    public void An_output_that_cannot_be_stored_is_given_up()
    {
        var job = JobCodec.Encode(new TextInput([1], 1, new()));
        using var upload = new BoxWriter(sender, BoxWriter.Seal(input, Ticket.InputContext, job, 1, Parameters), 1, () => { });
        net.Network.RunUntil(() => upload.IsFinished, Patience);
        net.Computing += (_, _) => net.Network.Links.Tap += frame => (frame.Kind == LinkKind.Storage ? frame : null)?.Drop();

        Assert.Equal(Verdict.Accepted, Send(new(Largest) { Bucket = 2, InputBoxes = 1, FetchMilliseconds = 20_000 }));
        net.Network.RunUntil(() => net.Workers("compute-1")[0].Engine.Submitted == 1, Patience);
        var reads = Envelopes;
        net.Network.RunFor((Parameters.StoreAllowance * 2) + (Parameters.MeanEcho * 3));
        var writes = Envelopes - reads;
        net.Network.RunFor(Parameters.MeanEcho * 5);

        Assert.InRange(writes, 20, Parameters.StoreAllowance.TotalSeconds * 2 * Parameters.ComputeRate);
        Assert.Equal(reads + writes, Envelopes);
    }

    [Fact]
    public void A_chain_of_boxes_that_ends_too_soon_is_refused()
    {
        var bytes = new byte[WriteCapability.Size];
        input.CopyTo(bytes);
        BitConverter.TryWriteBytes(bytes.AsSpan(^BoxIndex.Size), ulong.MaxValue - 1);
        using var nearItsEnd = WriteCapability.Parse(bytes);

        Assert.Equal(Verdict.Refused, Send(Largest, from: nearItsEnd));
        Assert.Equal(Verdict.Refused, Send(Largest, to: nearItsEnd));
    }

    [Theory]
    [InlineData(9, 8)]
    [InlineData(8, 9)]
    [InlineData(8, int.MaxValue)]
    public void An_input_larger_than_its_reservation_never_reaches_the_engine(int promptTokens, int maxTokens)
    {
        var job = JobCodec.Encode(new TextInput(new int[promptTokens], maxTokens, new()));
        using var upload = new BoxWriter(sender, BoxWriter.Seal(input, Ticket.InputContext, job, 1, Parameters), 1, () => { });
        using var collect = new BoxReader(sender, output.ToRead(), Ticket.OutputContext, 1, Parameters, () => { });

        Assert.Equal(Verdict.Accepted, Send(new(Largest) { Bucket = 2, InputBoxes = 1, OutputBoxes = 1, FetchMilliseconds = 20_000, PromptTokens = 8, TotalTokens = 16 }));
        collect.Start(TimeSpan.Zero);
        net.Network.RunUntil(() => collect.IsComplete, Patience);

        Assert.Contains("reserved", Assert.IsType<FailedOutput>(JobCodec.DecodeOutput(collect.Bytes(), net.Model.Profile)).Reason);
        Assert.Equal(0, net.Workers("compute-1")[0].Engine.Submitted);
    }

    public void Dispose()
    {
        sender.Dispose();
        net.Dispose();
    }

    private Verdict Send(TicketTerms terms, WriteCapability from = null, WriteCapability to = null)
    {
        var directory = net.Network["compute-1"].Directory.Current;
        using var read = (from ?? input).ToRead();
        var ticket = Ticket.Seal(read, to ?? output, terms, directory.ComputeCouriers[0], directory.Epoch, CipherSuite.Real.Kem, random, out var replyKey);
        var dispatch = new Dispatch(ticket, replyKey);
        sender.Add(dispatch);
        net.Network.RunUntil(() => dispatch.Verdict is not null, Patience);
        sender.Remove(dispatch);
        return dispatch.Verdict.Value;
    }

    private sealed class Dispatch(SealedTicket ticket, Secret replyKey) : IWork
    {
        public Verdict? Verdict { get; private set; }

        public Urgency? Wants(NodeInfo destination, TimeSpan slot) => destination.Role == NodeRole.ComputeCourier ? Urgency.Awaited : null;

        public Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot) =>
            new(new() { Ticket = ticket }, reply => Verdict ??= Ticket.OpenVerdict(replyKey, reply.SealedVerdict), () => { });
    }
}
