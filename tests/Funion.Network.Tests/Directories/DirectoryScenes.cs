using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Network.Tests;

/// <summary>Networks with a directory and no data plane.</summary>
internal static class DirectoryScenes
{
    public static readonly TimeSpan Epoch = Seconds(30);

    public static readonly SimulatedNetworkOptions Small = new()
    {
        Authorities = 4,
        Gateways = 1,
        Mixes = 3,
        StorageCouriers = 1,
        ComputeCouriers = 0,
        Replicas = 2,
        Parameters = new NetworkParameters { Epoch = Epoch, BoxLifetime = 4 * Epoch },
    };

    public static TimeSpan Seconds(double seconds) => TimeSpan.FromSeconds(seconds);

    public static SimulatedNetwork Ready(SimulatedNetworkOptions options)
    {
        var network = new SimulatedNetwork(options);
        network.RunUntilReady();
        return network;
    }

    public static (ModelOffer Offer, byte[] Tokenizer) Model(string name, int size = 1000)
    {
        var tokenizer = new SeededRandom(0).Fork(name).Bytes(size);
        var profile = new ModelProfile
        {
            Name = name,
            WeightsDigest = new Id32(1, 2),
            Costs = new ModelCosts(Seconds(0.01), Seconds(0.001), Seconds(0.002)),
            MaxJobs = 4,
            ContextLength = 512,
            VocabularySize = 1024,
        };
        return (new ModelOffer(profile) { TokenizerDigest = Id32.Sha256(tokenizer), TokenizerSize = size }, tokenizer);
    }

    public static EpochSpan TrueEpoch(this SimulatedNetwork network) =>
        EpochSpan.At(network.Simulator.Start + network.Simulator.Now, network.Parameters.Epoch);

    public static void RunTo(this SimulatedNetwork network, DateTimeOffset time) =>
        network.RunFor(time - network.Simulator.Start - network.Simulator.Now);

    /// <summary>Runs into the first second of a later epoch.</summary>
    public static void RunEpochs(this SimulatedNetwork network, int count) =>
        network.RunTo(network.TrueEpoch().Start + (count * network.Parameters.Epoch) + Seconds(0.5));

    public static NetworkDirectory Listing(this SimulatedNetwork network) => network["gateway-1"].Directory.Current;

    public static bool Holds(this IDirectorySource source, EpochSpan epoch) => source.Known.Any(known => known.Epoch == epoch.Number);

    /// <summary>Fails if two parties hold different documents for one epoch, now or at an earlier call.</summary>
    public static void AssertOneDirectory(this SimulatedNetwork network, Dictionary<ulong, ByteString> seen)
    {
        foreach (var known in network.Nodes.SelectMany(node => node.Directory.Known))
        {
            var body = SignedDocument.WriteBody(known);
            Assert.True(seen.TryAdd(known.Epoch, body) || seen[known.Epoch] == body, $"Two documents for epoch {known.Epoch}.");
        }
    }

    public static ByteString Sign(NetworkDirectory directory, IEnumerable<KeyPair> signers, string label = Statements.Document)
    {
        var body = SignedDocument.WriteBody(directory);
        return Statements.Join(body, signers.Select(signer => Statements.Sign(signer, label, Id32.Sha256(body.Span))));
    }

    /// <summary>Calls back with each document signature that an authority shows to another.</summary>
    public static void WatchSignatures(this SimulatedNetwork network, Action<string, ulong, ByteString> signed)
    {
        Dictionary<(string, string, uint), ulong> asked = [];
        network.Links.Tap += flight =>
        {
            if (!flight.From.StartsWith("authority", StringComparison.Ordinal) || !flight.To.StartsWith("authority", StringComparison.Ordinal))
            {
                return;
            }

            if (DirectoryFrames.Read(DirectoryRequest.Parser, flight.Frame) is { Standing: { } epoch } request)
            {
                asked[(flight.From, flight.To, request.Id)] = epoch.Number;
            }
            else if (DirectoryFrames.Read(DirectoryResponse.Parser, flight.Frame) is { Standing.Pledges.SignedDigest.IsEmpty: false } response)
            {
                signed(flight.From, asked[(flight.To, flight.From, response.Id)], response.Standing.Pledges.SignedDigest);
            }
        };
    }
}
