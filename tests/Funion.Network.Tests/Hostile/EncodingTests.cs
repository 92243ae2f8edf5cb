using System.Text;
using System.Text.Json;
using CsCheck;
using Funion.Crypto;
using Funion.Fuzz;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Network.Tests;

/// <summary>What is written reads back. The directory's encodings have tests of their own.</summary>
public sealed class EncodingTests
{
    private static readonly IKem Kem = CipherSuite.Real.Kem;
    private static readonly Gen<Id32> Ids = Gen.Byte.Array[Id32.Size].Select(bytes => Id32.From(bytes));
    private static readonly Gen<ByteString> Bytes = Gen.Byte.Array[0, 300].Select(bytes => bytes.Wrap());
    private static readonly Gen<int[]> Tokens = Gen.Int[0, (1 << 24) - 1].Array[0, 200];
    private static readonly Gen<string> Texts = Gen.Int[1, 0x10FFFF].Where(code => Rune.IsValid(code) && code is not ('\r' or 0xFEFF))
        .Array[0, 40].Select(codes => "a" + string.Concat(codes.Select(char.ConvertFromUtf32)));

    private static readonly Gen<TensorData[]> Tensors = Gen.Select(Gen.OneOf("BOOL", "U8", "BF16", "F32", "I64"), Gen.Long[1, 4].Array[0, 4]).Array[1, 5]
        .Select(specs => specs.Select((spec, at) => new TensorSpec($"t{at}é", spec.Item1, spec.Item2))
            .Select((spec, at) => new TensorData(spec, new SeededRandom(at).Bytes((int)Safetensors.ByteCount(spec)))).ToArray());

    [Fact]
    public void A_padded_message_reads_back_ends_in_zeros_and_is_refused_if_cut_or_of_another_version() =>
        Gen.Select(Bytes, Bytes, Gen.ULong, Gen.Int[0, 100], Gen.Byte[1, 255]).Holds(300, sample =>
        {
            var (exchange, body, epoch, spare, change) = sample;
            var message = new StorageFrame { Exchange = exchange, Relay = new() { Epoch = epoch, Body = body } };
            var size = Padding.Frame(message).Length;
            var padded = Enumerable.Repeat(change, size + spare).ToArray();
            Padding.Write(message, padded);

            Assert.Equal(message, Padding.Read(StorageFrame.Parser, padded));
            Assert.Equal(new byte[spare], padded[size..]);
            Assert.Null(Padding.Read(StorageFrame.Parser, padded.AsSpan(0, (int)(epoch % (ulong)size))));
            padded[0] ^= change;
            Assert.Null(Padding.Read(StorageFrame.Parser, padded));
        });

    [Fact]
    public void A_hello_reads_back_exactly_if_its_frames_have_an_allowed_size() =>
        Gen.Select(Gen.Enum<LinkKind>(), Gen.OneOf(Gen.Int, Gen.Int[-1, 2], Gen.Int[LinkLimits.MaxFrameSize - 1, LinkLimits.MaxFrameSize + 1]), Ids).Holds(300, sample =>
        {
            var hello = new LinkHello(sample.Item1, sample.Item2, sample.Item3);
            var bytes = TlsHandshake.Encode(hello);
            if (hello.FrameSize is > 0 and <= LinkLimits.MaxFrameSize)
            {
                Assert.Equal(hello, TlsHandshake.Decode(bytes));
                bytes[0]++;
            }

            Assert.Throws<InvalidDataException>(() => TlsHandshake.Decode(bytes));
        });

    [Fact]
    public void A_ticket_has_one_size_and_reads_back_and_so_does_its_verdict() =>
        Gen.Select(Ids, Gen.UInt.Array[6], Gen.Enum<Verdict>(), Gen.Int[0, 1000]).Holds(40, sample =>
        {
            var (model, counts, verdict, seed) = sample;
            var random = new SeededRandom(seed);
            var (input, output) = (WriteCapability.Create(random).ToRead(), WriteCapability.Create(random));
            var terms = new TicketTerms { Model = model.Wrap() };
            (terms.Bucket, terms.InputBoxes, terms.OutputBoxes) = (counts[0], counts[1], counts[2]);
            (terms.FetchMilliseconds, terms.PromptTokens, terms.TotalTokens) = (counts[3], counts[4], counts[5]);

            var sent = Ticket.Seal(input, output, terms, Samples.Node("c", NodeRole.ComputeCourier, Kem), 1, Kem, random, out var replyKey).Sealed;
            using var opened = Sealing.Open(Kem, Samples.SealingKey("c", Kem).Private, Ticket.Label, sent.Span);
            using var read = Ticket.Parse(opened.Plaintext);
            var answer = Ticket.SealVerdict(opened.ReplyKey, verdict, random).ToByteArray();

            Assert.Equal((Ticket.Size + Sealing.Overhead(Kem), terms), (sent.Length, read.Terms));
            Assert.Equal((input.BoxId([1]), output.Tombstone([1]).Id), (read.Input.BoxId([1]), read.Output.Tombstone([1]).Id));
            Assert.Equal(verdict, Ticket.OpenVerdict(replyKey, answer.Wrap()));
            answer[seed % answer.Length] ^= 1;
            Assert.Null(Ticket.OpenVerdict(replyKey, answer.Wrap()));
        });

    [Fact]
    public void A_text_job_reads_back_within_its_stated_size_and_only_for_a_text_model() =>
        Gen.Select(Tokens, Gen.Int[0, int.MaxValue].Array[2], Gen.Float.Array[5], Gen.Long.Nullable(), Gen.Bool).Holds(300, sample =>
        {
            var (tokens, counts, knobs, seed, stopped) = sample;
            var sampling = new SamplingOptions { TopK = counts[0], Temperature = knobs[0], TopP = knobs[1], Seed = seed };
            sampling = sampling with { RepetitionPenalty = knobs[2], PresencePenalty = knobs[3], FrequencyPenalty = knobs[4] };
            var (asked, answered) = (JobCodec.Encode(new TextInput(tokens, counts[1], sampling)), JobCodec.Encode(new TextOutput(tokens, stopped)));

            var input = Assert.IsType<TextInput>(JobCodec.DecodeInput([.. asked, 0, 0], Samples.Text.Profile));
            var output = Assert.IsType<TextOutput>(JobCodec.DecodeOutput(answered, Samples.Text.Profile));

            Assert.Equal(tokens, input.Tokens);
            Assert.Equal(tokens, output.Tokens);
            Assert.Equal((counts[1], sampling, stopped), (input.MaxTokens, input.Sampling, output.Stopped));
            Assert.InRange(Math.Max(asked.Length, answered.Length), 0, JobCodec.TextSize(tokens.Length));
            Assert.Null(JobCodec.DecodeInput(asked, Samples.Tensors.Profile));
        });

    [Fact]
    public void Tensors_read_back_from_a_job_and_from_a_file_and_only_in_their_listed_shapes() => Tensors.Holds(100, tensors =>
    {
        var specs = tensors.Select(tensor => tensor.Spec).ToArray();
        var model = Samples.Tensors.Profile with { Inputs = specs, Outputs = specs };
        var (job, file) = (JobCodec.Encode(new TensorInput(tensors)), new MemoryStream());
        Safetensors.Write(file, tensors);
        file.Position = 0;

        Assert.All(
            [
                Assert.IsType<TensorInput>(JobCodec.DecodeInput(job, model)).Tensors,
                Assert.IsType<TensorOutput>(JobCodec.DecodeOutput(JobCodec.Encode(new TensorOutput(tensors)), model)).Tensors,
                Safetensors.Read(file, "file", 1 << 20),
            ],
            read => Assert.Equal(JsonSerializer.Serialize(tensors), JsonSerializer.Serialize(read)));
        Assert.InRange(job.Length, 0, JobCodec.TensorsSize(specs));
        Assert.Null(JobCodec.DecodeInput(job, model with { Inputs = specs[1..] }));
    });

    [Fact]
    public void Any_failure_fits_the_smallest_output_and_comes_back_as_one_line() => Gen.Char.Array[0, 1000].Holds(200, letters =>
    {
        var bytes = JobCodec.Encode(new FailedOutput(new(letters)));

        Assert.InRange(bytes.Length, 0, JobCodec.TextSize(0));
        Assert.DoesNotContain(Assert.IsType<FailedOutput>(JobCodec.DecodeOutput(bytes, Samples.Text.Profile)).Reason, char.IsControl);
    });

    [Fact]
    public void An_envelope_and_its_reply_have_one_size_and_carry_any_box_and_any_status()
    {
        string[] names = ["a", "b", "c"];
        var directory = new NetworkDirectory(1, new() { UserPayload = 7000 }, [.. names.Select(name => Samples.Node(name, NodeRole.Replica, Kem))]);
        var format = new EnvelopeFormat(directory.Parameters, Kem);
        Opened Open(byte[] node, string label, byte[] bytes) => Sealing.Open(Kem, Samples.SealingKey(directory.Find(Id32.From(node)).Name, Kem).Private, label, bytes);

        Gen.Select(Ids, Gen.Bool, Gen.Int[(int)LaneStatus.Stored, (int)LaneStatus.Full], Gen.Int[0, 10_000]).Holds(40, sample =>
        {
            var (id, tombstone, status, seed) = sample;
            var random = new SeededRandom(seed);
            var record = EnvelopeFormat.ToRecord(new(id, random.Bytes(tombstone ? 0 : format.CiphertextSize), random.Bytes(Signing.SignatureSize)));
            using var sent = new SentEnvelope(record, null, directory, Kem, random);
            using var outer = Open([.. sent.Envelope.Lanes[0].Intermediate], EnvelopeFormat.IntermediateLabel, [.. sent.Envelope.Lanes[0].Sealed]);
            using var inner = Open(outer.Plaintext[..Id32.Size], EnvelopeFormat.HolderLabel, outer.Plaintext[Id32.Size..]);
            var received = Padding.Read(BoxRecord.Parser, SecretBox.Open(new(inner.Plaintext), EnvelopeFormat.BodyLabel, sent.Envelope.Body.Span));
            var held = LaneReplies.FromHolder(format, inner.ReplyKey, (LaneStatus)status, received, random);
            var relayed = LaneReplies.FromIntermediate(format, outer.ReplyKey, held, kept: false, random);
            byte[] receipt = [.. relayed.Receipt], body = [.. relayed.Body];
            var reply = new EnvelopeReply { Receipts = { receipt.Wrap() }, Body = body.Wrap() };

            Assert.True(format.Fits(sent.Envelope) && LaneReplies.IsFromHolder(format, held) && LaneReplies.IsFromIntermediate(format, relayed));
            Assert.InRange(Padding.Frame(new ServiceRequest { Envelope = sent.Envelope }).Length, 0, format.FrameSize);
            Assert.Equal((record, (LaneStatus)status), (EnvelopeFormat.ToRecord(sent.Body(reply)), sent.Receipts(reply)[0].Status));
            receipt[seed % receipt.Length] ^= 1;
            body[seed % body.Length] ^= 1;
            Assert.Equal((null, LaneStatus.Unanswered), (sent.Body(reply), sent.Receipts(reply)[0].Status));
        });
    }

    [Fact]
    public void A_tokenizer_pack_reads_back() => Gen.Select(Texts, Texts, Texts).Holds(50, sample =>
    {
        var (piece, token, template) = sample;
        var pack = TokenizerPack.Parse(TokenizerPack.Pack(JsonSerializer.SerializeToElement(piece), new Dictionary<string, string> { ["eos_token"] = token }, template));

        Assert.Equal(sample, (JsonSerializer.Deserialize<string>(pack.Tokenizer), pack.SpecialTokens["eos_token"], pack.ChatTemplate));
    });

    [Fact]
    public void Text_reads_back_however_it_was_saved() =>
        Gen.Select(Texts, Gen.OneOf(Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32)).Holds(200, sample =>
        {
            var (text, encoding) = sample;
            Assert.Equal($"{text}\n", TextFile.Decode([.. encoding.Preamble, .. encoding.GetBytes($"{text}\r\n")], "file"));
        });

    /// <summary>The targets let nothing pass but each parser's documented refusal.</summary>
    [Theory]
    [MemberData(nameof(CorpusTests.Targets), MemberType = typeof(CorpusTests))]
    public void Damage_gives_only_the_documented_refusal(string name)
    {
        using var target = Target.All[name]();
        var refused = 0;
        Gen.Select(Gen.OneOf(target.Seeds.ToArray()), Gen.Select(Gen.Int[0, 9999], Gen.Byte).Array[1, 3], Gen.Int[-30, 10]).Holds(200, sample =>
        {
            var (seed, edits, cut) = sample;
            var bytes = seed[..Math.Max(1, seed.Length - Math.Max(0, cut))];
            Array.ForEach(edits, edit => bytes[edit.Item1 % bytes.Length] = edit.Item2);
            refused += target.Run(bytes) ? 0 : 1;
        });
        Assert.InRange(refused, 20, 200);
    }
}
