using CsCheck;
using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;
using static Funion.Network.Tests.DirectoryScenes;

namespace Funion.Network.Tests;

public sealed class DirectoryEncodingTests
{
    private static readonly ModelOffer Text = Model("owner/Model-3.1 8B").Offer;
    private static readonly Applicant Courier = Applicant.Named("courier", NodeRole.ComputeCourier, Text);
    private static readonly NetworkAnchor Anchor = new([new AuthorityInfo("one", Courier.Identity.Public)], []);

    private static readonly Dictionary<string, NodeInfo> Hostile = new()
    {
        ["an escape in its name"] = Courier.Node with { Name = "a\u001b[2J" },
        ["a newline after its name"] = Courier.Node with { Name = "a\n" },
        ["another's id"] = Courier.Node with { Id = new Id32(1, 1) },
        ["the role of an authority"] = Courier.Node with { Role = NodeRole.Authority },
        ["a layer"] = Courier.Node with { Role = NodeRole.Mix, SealingKey = [], Models = [], Layer = 1 },
        ["no address"] = Courier.Node with { Addresses = [] },
        ["too many addresses"] = Courier.Node with { Addresses = [.. Enumerable.Range(1, 33).Select(port => $"a:{port}")] },
        ["a port out of range"] = Courier.Node with { Addresses = ["a:65536"] },
        ["a path for an address"] = Courier.Node with { Addresses = ["http://a/b:1"] },
        ["a short mix key"] = Courier.Node with { MixKey = new byte[31] },
        ["a mix key of small order"] = Courier.Node with { MixKey = [1, .. new byte[31]] },
        ["a sealing key out of range"] = Courier.Node with { SealingKey = [.. Enumerable.Repeat((byte)0xff, 1216)] },
        ["no model"] = Courier.Node with { Models = [] },
        ["a model that reverses text"] = With(Text.Profile with { Name = "a\u202eb" }),
        ["a negative cost"] = With(Text.Profile with { Costs = Text.Profile.Costs with { PerPromptToken = Seconds(-1) } }),
        ["an endless cost"] = With(Text.Profile with { Costs = Text.Profile.Costs with { PerOutputToken = TimeSpan.MaxValue } }),
        ["an endless context"] = With(Text.Profile with { ContextLength = int.MaxValue }),
        ["a temperature that is no number"] = With(Text.Profile with { DefaultSampling = new() { Temperature = float.NaN } }),
        ["a shape that overflows"] = With(Text.Profile with { Inputs = [new TensorSpec("x", "F32", [1L << 32, 1L << 32])] }),
        ["an unknown tensor type"] = With(Text.Profile with { Inputs = [new TensorSpec("x", "pickle", [1])] }),
        ["an endless bucket"] = Courier.Node with { Models = [Text with { LargestBucket = TimeSpan.FromDays(1) }] },
        ["a huge tokenizer"] = Courier.Node with { Models = [Text with { TokenizerSize = (8 << 20) + 1 }] },
        ["text with no tokenizer"] = Courier.Node with { Models = [Text with { TokenizerDigest = null }] },
    };

    public static TheoryData<string> Tricks => [.. Hostile.Keys];

    [Theory]
    [MemberData(nameof(Tricks))]
    public void A_hostile_descriptor_is_refused(string trick)
    {
        Assert.Equal(Courier.Node.Id, Courier.Descriptor().Node.Id);
        Assert.Throws<InvalidDataException>(() => Applicant.Read(Courier.Sign(Hostile[trick])));
    }

    [Fact]
    public void A_document_with_one_link_key_twice_or_absurd_parameters_is_refused_though_signed()
    {
        var twin = Applicant.Named("twin", NodeRole.Mix).Node with { LinkPin = Courier.Node.LinkPin };
        Assert.Throws<InvalidDataException>(() => Reread(new(5, new(), [Courier.Node, twin])));
        Assert.Throws<InvalidDataException>(() => Reread(new(5, new() { ClientRate = double.NaN }, [])));
        Assert.Throws<InvalidDataException>(() => Reread(new(5, new() { Epoch = TimeSpan.Zero }, [])));
        Assert.Throws<InvalidDataException>(() => Reread(new(5, new() { UserPayload = 6_999 }, [])));
        Assert.Equal(7_000, Reread(new(5, new() { UserPayload = 7_000 }, [])).Parameters.UserPayload);
        Assert.Throws<InvalidDataException>(() => Reread(new(ulong.MaxValue, new(), [])));
    }

    [Fact]
    public void Every_field_survives_a_document()
    {
        var time = Gen.Long[10_000, 600_000_000].Select(TimeSpan.FromTicks);
        var parameters = Gen.Select(time.Array[4], Gen.Double[1, 100].Array[5], Gen.Int[7_000, 100_000], Gen.Double[0.1, 0.9], (times, rates, size, share) => new NetworkParameters
        {
            UserPayload = size,
            MeanDelay = times[0],
            BucketSpacing = times[1],
            ServiceWindow = times[2],
            BoxLifetime = Seconds(1) + times[3],
            Epoch = Seconds(10 + (size % 1000)),
            MaxDelayFactor = rates[0],
            ClientRate = rates[1],
            ComputeRate = rates[2],
            MixLoopRate = rates[3],
            StorageLinkRate = rates[4],
            StorageShare = share,
        });
        var model = Gen.Select(time.Array[3], Gen.Int[1, 60_000].Array[7], Gen.Float[0.1f, 1].Array[5], (times, counts, knobs) => new ModelOffer(Text.Profile with
        {
            Costs = new(times[0], times[1], times[2]),
            MaxJobs = counts[0],
            ContextLength = counts[1],
            VocabularySize = counts[2],
            CacheTokens = counts[3],
            DefaultSampling = new() { Temperature = knobs[0], TopK = counts[4], TopP = knobs[1], RepetitionPenalty = knobs[2], PresencePenalty = knobs[3], FrequencyPenalty = knobs[4] },
            Inputs = [new TensorSpec("in", "F32", [2, counts[0]])],
            Outputs = [new TensorSpec("out", "I64", [])],
        })
        { TokenizerDigest = Text.TokenizerDigest, TokenizerSize = counts[5], DefaultMaxTokens = counts[6], LargestBucket = times[0] * 2 });
        Check(Gen.Select(parameters, model), 100, sample =>
        {
            var node = Courier.Node with { Models = [sample.Item2], Addresses = ["[::1]:1", "10.0.0.1:65535"] };
            var read = Reread(new(7, sample.Item1, [node]));
            Assert.Equal((7UL, sample.Item1), (read.Epoch, read.Parameters));
            Assert.Equivalent(node, read.Nodes.Single(), strict: true);
        });
    }

    [Fact]
    public void Damaged_bytes_are_refused_cleanly_even_when_signed_afresh()
    {
        var council = new Council(Anchor, Courier.Identity);
        var descriptor = SignedStatement.Parser.ParseFrom(Courier.Sign()).Body;
        var document = SignedDocument.WriteBody(new(7, new(), [Courier.Node]));
        var vote = Vote.Body(Applicant.Epoch, new(), [Courier.Descriptor()], null).ToByteString();
        var refused = 0;
        Check(Gen.Select(Gen.Int[0, 3000], Gen.Byte).Array[1, 4], 400, edits =>
        {
            refused += Refuses(() => Applicant.Read(Resign(descriptor, Statements.Descriptor)));
            refused += Refuses(() => SignedDocument.Read(Resign(document, Statements.Document), Anchor));
            refused += Vote.Read(Resign(vote, Statements.Vote), Applicant.Epoch, council, Applicant.Read) is null ? 1 : 0;

            ByteString Resign(ByteString body, string label)
            {
                // Most of a body is keys, so the edits go to its two ends, where the structure is.
                var bytes = body.ToByteArray();
                Array.ForEach(edits, edit => bytes[(bytes.Length - 150 + (edit.Item1 % 330)) % bytes.Length] = edit.Item2);
                return Statements.Join(ByteString.CopyFrom(bytes), [Statements.Sign(Courier.Identity, label, Id32.Sha256(bytes))]);
            }
        });
        Assert.InRange(refused, 400, 1199);
    }

    [Fact]
    public void Arbitrary_bytes_are_no_statement_and_a_frame_keeps_its_message()
    {
        Check(Gen.Byte.Array[0, 200], 500, bytes =>
        {
            Assert.Throws<InvalidDataException>(() => Applicant.Read(ByteString.CopyFrom(bytes)));
            Assert.Throws<InvalidDataException>(() => SignedDocument.Read(ByteString.CopyFrom(bytes), Anchor));
            var request = new DirectoryRequest { Id = (uint)bytes.Length, Register = ByteString.CopyFrom(bytes) };
            var frame = DirectoryFrames.Write(request);
            Assert.Equal(request, DirectoryFrames.Read(DirectoryRequest.Parser, frame));
            Assert.False(frame.AsSpan(3 + request.CalculateSize()).ContainsAnyExcept((byte)0));
            bytes.CopyTo(frame, 2);
            _ = DirectoryFrames.Read(DirectoryResponse.Parser, frame);
            FramePool.Return(frame);
        });
    }

    [Fact]
    public void Millions_of_empty_fields_are_refused_before_they_become_objects()
    {
        var bomb = ByteString.CopyFrom([.. Enumerable.Repeat<byte[]>([0x1a, 0], 2_000_000).SelectMany(field => field)]);
        var before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains("too many fields", Assert.Throws<InvalidDataException>(() => SignedDocument.Read(bomb, Anchor)).Message);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }

    /// <summary>CsCheck's own seed fixes only the first sample, so each one is drawn here from one seeded generator.</summary>
    private static void Check<T>(Gen<T> generator, int samples, Action<T> property)
    {
        var random = new PCG(1, 1);
        for (var i = 0; i < samples; i++)
        {
            property(generator.Generate(random, null, out _));
        }
    }

    private static int Refuses(Action read)
    {
        var error = Record.Exception(read);
        Assert.True(error is null or InvalidDataException, error?.ToString());
        return error is null ? 0 : 1;
    }

    private static NodeInfo With(ModelProfile profile) => Courier.Node with { Models = [Text with { Profile = profile }] };

    private static NetworkDirectory Reread(NetworkDirectory directory) => SignedDocument.Read(Sign(directory, [Courier.Identity]), Anchor).Directory;
}
