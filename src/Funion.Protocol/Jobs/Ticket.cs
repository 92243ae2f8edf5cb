using Funion.Crypto;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

internal enum Verdict : byte
{
    Accepted = 1,

    /// <summary>No worker has room for it now.</summary>
    Declined,

    /// <summary>It names no model of this courier, or asks for more than the model allows.</summary>
    Refused,
}

/// <summary>All that a compute courier is told of a job. It owns its two capabilities.</summary>
internal sealed record Ticket(ReadCapability Input, WriteCapability Output, TicketTerms Terms) : IDisposable
{
    public const string Label = "funion ticket v1";
    private const string VerdictLabel = "funion verdict v1";
    private const int TermsAt = ReadCapability.Size + WriteCapability.Size;
    public const int Size = 512;

    public static byte[] InputContext { get; } = "in"u8.ToArray();

    public static byte[] OutputContext { get; } = "out"u8.ToArray();

    /// <summary>The capabilities stand outside the Protobuf, which would leave copies of them that cannot be wiped.</summary>
    public static SealedTicket Seal(
        ReadCapability input, WriteCapability output, TicketTerms terms, NodeInfo courier, ulong epoch, IKem kem, IRandom random, out Secret replyKey)
    {
        using Secret plaintext = new(Size);
        input.CopyTo(plaintext.Span[..ReadCapability.Size]);
        output.CopyTo(plaintext.Span[ReadCapability.Size..TermsAt]);
        Padding.Write(terms, plaintext.Span[TermsAt..]);
        return new() { Epoch = epoch, Sealed = Sealing.Seal(kem, courier.SealingKey, Label, plaintext.Span, random, out replyKey).Wrap() };
    }

    public static Ticket? Parse(ReadOnlySpan<byte> plaintext)
    {
        // A chain that ended in mid-job would throw in the courier's send slot.
        if (plaintext.Length != Size || Padding.Read(TicketTerms.Parser, plaintext[TermsAt..]) is not { } terms
            || !BoxIndex.HasRoom(plaintext[..ReadCapability.Size], JobRules.MaxBoxes) || !BoxIndex.HasRoom(plaintext[..TermsAt], JobRules.MaxBoxes))
        {
            return null;
        }

        ReadCapability? input = null;
        try
        {
            input = ReadCapability.Parse(plaintext[..ReadCapability.Size]);
            return new(input, WriteCapability.Parse(plaintext[ReadCapability.Size..TermsAt]), terms);
        }
        catch (InvalidDataException)
        {
            input?.Dispose();
            return null;
        }
    }

    public static ByteString SealVerdict(Secret replyKey, Verdict verdict, IRandom random) =>
        EnvelopeFormat.Seal(replyKey, VerdictLabel, [(byte)verdict], random).Wrap();

    public static Verdict? OpenVerdict(Secret replyKey, ByteString sealedVerdict) =>
        SecretBox.Open(replyKey, VerdictLabel, sealedVerdict.Span) is [var verdict] && Enum.IsDefined((Verdict)verdict) ? (Verdict)verdict : null;

    public void Dispose()
    {
        Input.Dispose();
        Output.Dispose();
    }

    public override string ToString() => nameof(Ticket);
}
