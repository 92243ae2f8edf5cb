using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class TallyTests
{
    internal static readonly KeyPair[] Keys = [.. Enumerable.Range(0, 4).Select(i => Applicant.Named($"authority-{i}", NodeRole.Mix).Identity)];
    internal static readonly NetworkAnchor Anchor = new([.. Keys.Select(key => new AuthorityInfo("authority", key.Public))], []);
    internal static readonly SignedDescriptor[] Core =
        [.. "abcd".Select(name => Applicant.Named($"{name}", name == 'a' ? NodeRole.Gateway : NodeRole.Mix).Descriptor())];

    [Fact]
    public void One_vote_neither_adds_nor_removes_nor_moves_a_node_nor_sets_the_parameters()
    {
        var honest = Core.Select((descriptor, i) => (descriptor, i == 0 ? null : (int?)(i - 1))).ToList();
        var crooked = new Vote(0, new() { MeanDelay = Seconds(0.001) }, [(Core[1], 2), (Applicant.Named("crony", NodeRole.Mix).Descriptor(), 0)]);
        var directory = Tally.Count(Applicant.Epoch, [crooked, new(1, new(), honest), new(2, new(), honest)], Anchor);
        Assert.Equal(new NetworkParameters(), directory.Parameters);
        Assert.Equal(["b", "c", "d"], directory.Layers.Select(layer => layer.Single().Name));

        // Nor does it count three times.
        Assert.Null(Tally.Count(Applicant.Epoch, [new(1, new(), honest), new(1, new(), honest), new(2, new(), honest)], Anchor));
    }

    [Fact]
    public void A_crony_of_one_authority_can_neither_take_a_link_key_nor_list_a_tokenizer_that_nobody_holds()
    {
        var crony = Applicant.Named("crony", NodeRole.ComputeCourier, Model("real").Offer);
        var thief = Applicant.Read(crony.Sign(crony.Node with { LinkPin = Core[0].Node.LinkPin }, issuedAfter: 9));
        var liar = Applicant.Read(crony.Sign(crony.Node with { Models = [Model("phantom").Offer, Model("real").Offer] }, issuedAfter: 9));
        foreach (var latest in new[] { thief, liar })
        {
            var listed = Count(Cast(0, latest), Cast(1, crony.Descriptor()), Cast(2, crony.Descriptor())).Find(crony.Node.Id);
            Assert.Equal((crony.Node.LinkPin, "real"), (listed.LinkPin, listed.Models.Single().Profile.Name));
        }
    }

    [Fact]
    public void Past_the_limit_of_tokenizers_every_courier_keeps_its_first_models()
    {
        var couriers = Enumerable.Range(0, 5).Select(i => Applicant.Named(
            $"courier-{i}", NodeRole.ComputeCourier, [.. Enumerable.Range(0, 8).Select(j => Model($"{i}-{j}").Offer)]).Descriptor()).ToArray();
        var directory = Count(Cast(0, couriers), Cast(1, couriers), Cast(2, couriers));
        Assert.Equal([6, 6, 6, 7, 7], directory.ComputeCouriers.Select(courier => courier.Models.Count).Order());
    }

    [Fact]
    public void The_order_of_the_votes_makes_no_difference()
    {
        var node = Applicant.Named("moving", NodeRole.Mix);
        Vote[] votes = [.. Enumerable.Range(0, 4).Select(i => Cast(i, Applicant.Read(node.Sign(node.Node with { Addresses = [$"a:{i + 1}"] }))))];
        Assert.Equal(SignedDocument.WriteBody(Count(votes)), SignedDocument.WriteBody(Count([.. Enumerable.Reverse(votes)])));
    }

    [Fact]
    public void An_authority_takes_a_descriptor_only_from_the_link_key_that_it_lists_and_only_the_tokenizer_that_it_names()
    {
        using var simulator = new Simulator(1);
        var (clock, model) = (simulator.NewClock(), Model("toy"));
        var (courier, tokenizers) = (Applicant.Named("courier", NodeRole.ComputeCourier, model.Offer), new TokenizerStore(clock));
        var registry = new Registry(new AuthorityOptions
        {
            Identity = Keys[0],
            Anchor = Anchor,
            Parameters = new(),
            AllowList = new Dictionary<Id32, NodeRole> { [courier.Node.Id] = courier.Node.Role },
            Spawn = null,
            Clock = clock,
            Random = simulator.Random,
            Ciphers = CipherSuite.Real,
            Transport = null,
            Journal = null,
        }, tokenizers);
        var pin = courier.Node.LinkPin;
        Assert.Equal(RegistrationVerdict.Invalid, registry.Register(new Id32(1, 1), courier.Sign()).Verdict);
        foreach (var upload in new[] { new byte[model.Tokenizer.Length], model.Tokenizer })
        {
            var receipt = registry.Register(pin, courier.Sign());
            Assert.Equal(RegistrationVerdict.NeedsTokenizer, receipt.Verdict);
            tokenizers.Upload(pin, new BlobChunk(receipt.Missing) { Data = ByteString.CopyFrom(upload) });
        }

        Assert.Equal(RegistrationVerdict.Accepted, registry.Register(pin, courier.Sign()).Verdict);

        foreach (var stranger in Enumerable.Range(0, Registry.MaxPending + 9).Select(i => Applicant.Named($"stranger-{i}", NodeRole.Mix)))
        {
            Assert.Equal(RegistrationVerdict.NotAdmitted, registry.Register(stranger.Node.LinkPin, stranger.Sign()).Verdict);
        }

        Assert.Equal((Registry.MaxPending, 1), (registry.Pending.Count(), registry.Registered.Count()));
    }

    private static Vote Cast(int voter, params SignedDescriptor[] more) => new(voter, new(), [.. Core.Concat(more).Select(descriptor => (descriptor, (int?)null))]);

    private static NetworkDirectory Count(params Vote[] votes) =>
        SignedDocument.ReadBody(SignedDocument.WriteBody(Tally.Count(Applicant.Epoch, votes, Anchor)));
}
