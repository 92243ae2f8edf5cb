using System.Buffers.Binary;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Fuzz;

/// <summary>The first byte picks a whole ticket, its terms alone, a job's input or a job's output. Anyone can seal these, so they come unsealed.</summary>
internal sealed class TicketTarget : Target
{
    private static readonly NetworkParameters Parameters = new();
    private static readonly ModelOffer[] Models = [Samples.Text, Samples.Tensors];

    private static readonly TicketTerms Terms = new()
    {
        Model = Samples.Text.Digest.Wrap(),
        Bucket = 8,
        InputBoxes = 1,
        OutputBoxes = 1,
        FetchMilliseconds = 1000,
    };

    public override IEnumerable<byte[]> Seeds =>
    [
        [0, .. Capabilities(counter: 1), .. Padding.Frame(Terms)],
        [0, .. Capabilities(counter: ulong.MaxValue - JobRules.MaxBoxes), .. Padding.Frame(Terms)],
        [1, .. new TicketTerms(Terms) { InputBoxes = 2, PromptTokens = 12, TotalTokens = 512 }.ToByteArray()],
        [2, .. Bare(JobCodec.Encode(new TextInput([1, 999], 16, new() { TopK = 4, PresencePenalty = 1, FrequencyPenalty = 1, Seed = 7 })))],
        [2, .. Bare(JobCodec.Encode(new TensorInput(Zeros(Samples.Tensors.Profile.Inputs))))],
        [3, .. Bare(JobCodec.Encode(new TextOutput([1, 2], Stopped: true)))],
        [3, .. Bare(JobCodec.Encode(new TensorOutput(Zeros(Samples.Tensors.Profile.Outputs))))],
        [3, .. Bare(JobCodec.Encode(new FailedOutput("No, é.")))],
        [3, .. Bare(JobCodec.Encode(new OverflowOutput()))],
    ];

    protected override bool Parse(byte[] input) => input switch
    {
        [0, .. byte[] ticket] => Whole(ticket),
        [1, .. byte[] terms] => Padding.Read(TicketTerms.Parser, Framed(terms)) is { } read && Models.Any(model => Allowed(read, model)),
        [2, .. byte[] job] => Models.Any(model => Input(Framed(job), model.Profile)),
        [3, .. byte[] job] => Models.Any(model => Output(Framed(job), model.Profile)),
        _ => false,
    };

    private static byte[] Bare(byte[] framed) => framed[Padding.Overhead..];

    private static TensorData[] Zeros(IReadOnlyList<TensorSpec> specs) => [.. specs.Select(spec => new TensorData(spec, new byte[Safetensors.ByteCount(spec)]))];

    private static byte[] Capabilities(ulong counter)
    {
        byte[] bytes = new byte[ReadCapability.Size + WriteCapability.Size];
        using WriteCapability write = WriteCapability.Create(new SeededRandom(1));
        using ReadCapability read = write.ToRead();
        read.CopyTo(bytes);
        write.CopyTo(bytes.AsSpan(ReadCapability.Size));
        BinaryPrimitives.WriteUInt64LittleEndian(bytes.AsSpan(ReadCapability.Size - BoxIndex.Size), counter);
        BinaryPrimitives.WriteUInt64LittleEndian(bytes.AsSpan(^BoxIndex.Size), counter);
        return bytes;
    }

    private static bool Whole(byte[] plaintext)
    {
        using Ticket? ticket = Ticket.Parse(Sized(plaintext, Ticket.Size));
        if (ticket is null)
        {
            return false;
        }

        // A compute courier walks both chains, from wherever the stranger starts them.
        using ReadCapability read = ticket.Input.Next();
        using WriteCapability write = ticket.Output.Next();
        _ = read.BoxId(Ticket.InputContext);
        Require(write.Seal(Ticket.OutputContext, [1]).Verify());
        return Allowed(ticket.Terms, Samples.Text);
    }

    /// <summary>The bounds are stated here afresh, so that a mistake in the rules does not hide itself.</summary>
    private static bool Allowed(TicketTerms terms, ModelOffer offer)
    {
        if (!JobRules.Allows(terms, offer, Parameters))
        {
            return false;
        }

        int mostBoxes = offer.Profile.IsText ? 6 : 1;
        Require(terms.InputBoxes >= 1 && terms.InputBoxes <= mostBoxes && terms.OutputBoxes >= 1 && terms.OutputBoxes <= mostBoxes);
        Require(Parameters.Edge(terms.Bucket) > TimeSpan.Zero && Parameters.Edge(terms.Bucket) <= offer.LargestBucket);
        Require(terms.FetchMilliseconds <= 120_000 && Math.Max(terms.PromptTokens, terms.TotalTokens) <= offer.Profile.ContextLength);
        return true;
    }

    private static bool Input(byte[] bytes, ModelProfile model)
    {
        if (JobCodec.DecodeInput(bytes, model) is not { } input)
        {
            return false;
        }

        byte[] written = JobCodec.Encode(input);
        Require(JobCodec.DecodeInput(written, model) is { } again && JobCodec.Encode(again).SequenceEqual(written));
        Require(written.Length <= (input is TextInput text ? JobCodec.TextSize(text.Tokens.Length) : JobCodec.TensorsSize(model.Inputs)));
        return true;
    }

    private static bool Output(byte[] bytes, ModelProfile model)
    {
        if (JobCodec.DecodeOutput(bytes, model) is not { } output)
        {
            return false;
        }

        byte[] written = JobCodec.Encode(output);
        Require(JobCodec.DecodeOutput(written, model) is { } again && JobCodec.Encode(again).SequenceEqual(written));
        Require(written.Length <= (output is TensorOutput ? JobCodec.TensorsSize(model.Outputs) : JobCodec.TextSize((output as TextOutput)?.Tokens.Length ?? 0)));
        Require(output is not FailedOutput failed || !failed.Reason.Any(char.IsControl));
        return true;
    }
}
