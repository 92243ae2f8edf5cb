using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class GatewayDirectoryTests
{
    private static readonly (ModelOffer Offer, byte[] Tokenizer)[] Models = [Model("one", 200_000), Model("two", 70_000)];
    private static readonly SimulatedNetworkOptions Serving = Small with { Authorities = 1, Gateways = 2, ComputeCouriers = 1, Models = [.. Models] };

    [Fact]
    public void A_client_fetches_the_same_at_the_same_times_whichever_model_it_uses_if_any()
    {
        var idle = Trace(null);
        Assert.Equal(idle, Trace(Models[0].Offer));
        Assert.Equal(idle, Trace(Models[1].Offer));

        // At the start, and once in each of three epochs.
        Assert.Equal(4, idle.Count(frame => frame.Request.Index));
        Assert.Single(idle.Select(frame => frame.To).Distinct());
        Assert.All(Models, model => Assert.Contains(idle, frame => frame.Request.Blob?.Digest == model.Offer.TokenizerDigest.Value.Wrap()));

        static List<(TimeSpan, string To, DirectoryRequest Request)> Trace(ModelOffer used)
        {
            using var network = Ready(Serving);
            network.RunFor(Seconds(1));
            var (client, trace) = (network.AddClient("client").Directory, Requests(network));
            network.RunUntil(() => client.IsReady, Seconds(1));
            for (var epoch = 0; epoch < 3; epoch++)
            {
                Assert.True(used is null || client.Tokenizer(used.TokenizerDigest.Value) is not null);
                network.RunEpochs(1);
            }

            return trace;
        }
    }

    [Fact]
    public void A_client_fails_over_to_a_gateway_that_only_the_directory_names()
    {
        using var network = Ready(Serving with { Gateways = 1 });
        var (client, added) = (network.AddClient("client").Directory, network.Add(NodeRole.Gateway));
        network.RunEpochs(1);
        network["gateway-1"].Kill();
        Assert.False(network.Simulator.TryRunUntil(() => !client.IsReady, 3 * Epoch));
        Assert.Equal([added.Id], client.Current.Gateways.Select(gateway => gateway.Id));
    }

    [Fact]
    public void A_client_says_when_it_has_no_directory_and_fetches_at_once_after_sleep()
    {
        using var network = Ready(Serving);
        var client = network.AddClient("client");
        List<bool> changes = [];
        client.Directory.Changed += () => changes.AddRange(changes.LastOrDefault() == client.Directory.IsReady ? [] : [client.Directory.IsReady]);
        network.RunUntil(() => client.Directory.IsReady, Seconds(1));
        client.Transport.CutOff();
        network.RunEpochs(3);
        Assert.Null(client.Directory.Current);
        Assert.Matches("^There is no current directory: gateway gateway-.:1: timed out.$", client.Directory.Fault);

        // A dial that would take seconds to time out is under way as the calendar jumps.
        client.Clock.Offset = Epoch;
        network.RunFor(Seconds(1));
        client.Clock.Offset = TimeSpan.Zero;
        client.Transport.Reconnect();
        network.RunUntil(() => client.Directory.IsReady, Seconds(1.5));
        Assert.Equal([true, false, true], changes);
    }

    [Fact]
    public void Cached_tokenizers_are_checked_and_not_fetched_again()
    {
        using var folder = new TempFolder();
        using var network = Ready(Serving);
        var first = network.AddClient("first", cacheFolder: folder.Path).Directory;
        network.RunUntil(() => first.IsReady, Seconds(2));
        first.Dispose();
        var damaged = Models[1].Offer.TokenizerDigest.Value;
        File.WriteAllBytes(folder[damaged.ToHex() + ".tokenizer"], new byte[Models[1].Tokenizer.Length]);

        var (second, trace) = (network.AddClient("client", cacheFolder: folder.Path).Directory, Requests(network));
        network.RunUntil(() => second.IsReady, Seconds(2));
        Assert.Equal([damaged], trace.Where(frame => frame.Request.Blob is not null).Select(frame => Id32.From(frame.Request.Blob.Digest.Span)).Distinct());
        Assert.All(Models, model => Assert.Equal(model.Tokenizer, second.Tokenizer(model.Offer.TokenizerDigest.Value)));
    }

    [Fact]
    public void The_cache_is_bounded_and_a_folder_that_cannot_be_written_does_no_harm()
    {
        using var folder = new TempFolder();
        using var network = Ready(Serving);
        var cache = new DirectoryCache(folder.Path, network.Anchor);
        Enumerable.Range(0, DirectoryCache.MaxTokenizers + 5).ToList().ForEach(i => cache.WriteTokenizer(new Id32(0, (uint)i), [1]));
        Assert.Equal(DirectoryCache.MaxTokenizers, Directory.GetFiles(folder.Path).Length);

        var client = network.AddClient("client", cacheFolder: Directory.GetFiles(folder.Path)[0]).Directory;
        network.RunUntil(() => client.IsReady, Seconds(2));
    }

    [Theory]
    [InlineData("good", null)]
    [InlineData("two signatures", "signed by 2 of the configured authorities, and 3 are needed")]
    [InlineData("one signature thrice", "signed by 1 of")]
    [InlineData("strangers", "signed by 0 of")]
    [InlineData("votes", "signed by 0 of")]
    [InlineData("altered", "signed by 0 of")]
    [InlineData("expired", "it has expired")]
    [InlineData("early", "in the future")]
    [InlineData("wrong tokenizer", "did not send a listed tokenizer intact")]
    [InlineData("endless tokenizer", "did not send a listed tokenizer intact")]
    public void What_a_dishonest_gateway_serves_is_refused(string trick, string? fault)
    {
        using var network = Ready(Serving with { Authorities = 4, Gateways = 1 });
        var (real, keys) = (network.Listing(), network.With(NodeRole.Authority).Select(node => node.Identity).ToList());
        var document = trick switch
        {
            "two signatures" => Sign(real, keys.Take(2)),
            "one signature thrice" => Sign(real, Enumerable.Repeat(keys[0], 3)),
            "strangers" => Sign(real, network.With(NodeRole.Mix).Select(node => node.Identity)),
            "votes" => Sign(real, keys, Statements.Vote),
            "altered" => Statements.Join(SignedDocument.WriteBody(new(real.Epoch, real.Parameters, [.. real.Nodes.Skip(1)])), SignedStatement.Parser.ParseFrom(Sign(real, keys)).Signatures),
            "expired" => Sign(new(real.Epoch - 2, real.Parameters, real.Nodes), keys),
            "early" => Sign(new(real.Epoch + 3, real.Parameters, real.Nodes), keys),
            _ => Sign(real, keys.Take(3)),
        };
        ServeInstead(network, () => document, tokenizer => trick switch
        {
            "wrong tokenizer" => new byte[tokenizer.Length],
            "endless tokenizer" => new byte[1 << 20],
            _ => tokenizer,
        });

        var client = network.AddClient("client").Directory;
        network.RunFor(Seconds(2));
        Assert.Equal(fault is null, client.IsReady);
        Assert.True(fault is null || client.Fault.Contains(fault), client.Fault);
    }

    [Fact]
    public void A_client_never_goes_back_to_an_older_document()
    {
        using var network = Ready(Serving with { Gateways = 1 });
        var (older, key) = (network.Listing(), network["authority-1"].Identity);
        network.RunEpochs(1);
        var document = Sign(network.Listing(), [key]);
        ServeInstead(network, () => document, tokenizer => tokenizer);
        var client = network.AddClient("client");
        network.RunUntil(() => client.Directory.IsReady, Seconds(1));

        // A false time makes the older document look current.
        (document, client.Clock.Offset) = (Sign(older, [key]), Seconds(-20));
        network.RunFor(Seconds(3));
        Assert.Null(client.Directory.Current);
        Assert.Contains("older than one already used", client.Directory.Fault);
    }

    private static List<(TimeSpan Time, string To, DirectoryRequest Request)> Requests(SimulatedNetwork network)
    {
        List<(TimeSpan, string, DirectoryRequest)> trace = [];
        network.Links.Tap += flight => trace.AddRange(flight.From == "client" ? [(flight.Time, flight.To, DirectoryFrames.Read(DirectoryRequest.Parser, flight.Frame))] : []);
        return trace;
    }

    /// <summary>Its index always claims the epoch that the client would want.</summary>
    private static void ServeInstead(SimulatedNetwork network, Func<ByteString> document, Func<byte[], byte[]> tokenizer)
    {
        var gateway = network["gateway-1"];
        gateway.Kill();
        var server = new DirectoryServer(new Strand(network.Simulator.NewClock()), (_, request) => Answer(request), _ => false);
        network.Links.AddNode(gateway.Name, gateway.Link.Address, gateway.Link.Pin).Accept(LinkKind.Directory, server);

        DirectoryResponse Answer(DirectoryRequest request)
        {
            if (request.Index)
            {
                var entry = new IndexEntry { Epoch = network.TrueEpoch().Next.ToWire(), Digest = Id32.Sha256(document().Span).Wrap() };
                var older = new IndexEntry(entry) { Epoch = network.TrueEpoch().Previous.ToWire() };
                return new() { Index = new DirectoryIndex { Documents = { entry, older } } };
            }

            var asked = Models.FirstOrDefault(model => model.Offer.TokenizerDigest == Id32.From(request.Blob.Digest.Span)).Tokenizer;
            return new() { Blob = DirectoryFrames.Chunk(asked is null ? document() : ByteString.CopyFrom(tokenizer(asked)), request.Blob.Offset) };
        }
    }
}
