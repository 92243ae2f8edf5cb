using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>A replica's side of a lane's answer. Each is sealed to the client, and has one size whatever it says.</summary>
internal static class LaneReplies
{
    public static LaneReply FromHolder(EnvelopeFormat format, Secret key, LaneStatus status, BoxRecord? found, IRandom random) =>
        Seal(key, [(byte)status], Padding.Pad(found ?? new(), format.RecordSize), random);

    public static bool IsFromHolder(EnvelopeFormat format, LaneReply reply) =>
        reply.Receipt.Length == EnvelopeFormat.HolderReceiptSize && reply.Body.Length == format.BodySize;

    /// <summary>Sealing the holder's answer again keeps the courier from recognising it, or telling it from none.</summary>
    public static LaneReply FromIntermediate(EnvelopeFormat format, Secret key, LaneReply? answer, bool kept, IRandom random) => answer is null
        ? Seal(key, [(byte)(kept ? LaneStatus.Kept : LaneStatus.Unanswered), .. new byte[EnvelopeFormat.HolderReceiptSize]], new byte[format.BodySize], random)
        : Seal(key, [0, .. answer.Receipt.Span], answer.Body.Span, random);

    public static bool IsFromIntermediate(EnvelopeFormat format, LaneReply reply) =>
        reply.Receipt.Length == EnvelopeFormat.ReceiptSize && reply.Body.Length == format.ReplyBodySize;

    private static LaneReply Seal(Secret key, ReadOnlySpan<byte> receipt, ReadOnlySpan<byte> body, IRandom random) => new()
    {
        Receipt = EnvelopeFormat.Seal(key, EnvelopeFormat.ReceiptLabel, receipt, random).Wrap(),
        Body = EnvelopeFormat.Seal(key, EnvelopeFormat.ReplyBodyLabel, body, random).Wrap(),
    };
}
