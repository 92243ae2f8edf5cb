using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>What became of a lane. The first six are a holder's word; the last two an intermediate's.</summary>
internal enum LaneStatus : byte
{
    Stored = 1,
    Found,
    Missing,

    /// <summary>Another box or a tombstone has this id.</summary>
    Conflict,

    /// <summary>The signature or the size is wrong.</summary>
    Refused,
    Full,

    /// <summary>The holder did not answer, and the intermediate keeps the lane for it, durably.</summary>
    Kept,
    Unanswered,
}

/// <summary>The sizes and labels of envelopes. No size depends on what an envelope does or on how it fared.</summary>
internal sealed class EnvelopeFormat(NetworkParameters parameters, IKem kem)
{
    public const string IntermediateLabel = "funion lane to intermediate v1";
    public const string HolderLabel = "funion lane to holder v1";
    public const string BodyLabel = "funion envelope body v1";
    public const string ReceiptLabel = "funion lane receipt v1";
    public const string ReplyBodyLabel = "funion lane body v1";
    public const int BodyKeySize = 32;
    public const int HolderReceiptSize = 1 + SecretBox.Overhead;

    /// <summary>Whether the holder answered, then its receipt or zeros.</summary>
    public const int ReceiptSize = 1 + HolderReceiptSize + SecretBox.Overhead;

    /// <summary>Four X-Wing seals and all the framing.</summary>
    private const int EnvelopeRoom = 6_000;

    /// <summary>A box's id, tag, signature and framing.</summary>
    private const int RecordRoom = 160;

    public IKem Kem { get; } = kem;

    public int FrameSize { get; } = parameters.UserPayload;

    public int RecordSize { get; } = BoxPayload(parameters) + RecordRoom;

    public int CiphertextSize { get; } = BoxPayload(parameters) + Box.Overhead;

    /// <summary>Of an envelope's body, and of a holder's answer.</summary>
    public int BodySize => RecordSize + SecretBox.Overhead;

    /// <summary>A holder's answer, sealed again by the intermediate.</summary>
    public int ReplyBodySize => BodySize + SecretBox.Overhead;

    public int HolderLaneSize => BodyKeySize + Sealing.Overhead(Kem);

    public int LaneSize => Id32.Size + HolderLaneSize + Sealing.Overhead(Kem);

    /// <summary>The plaintext of every box.</summary>
    public static int BoxPayload(NetworkParameters parameters) => parameters.UserPayload - EnvelopeRoom;

    public static byte[] Seal(Secret key, string label, ReadOnlySpan<byte> plaintext, IRandom random)
    {
        byte[] sealedBytes = GC.AllocateUninitializedArray<byte>(plaintext.Length + SecretBox.Overhead);
        SecretBox.Seal(key, label, plaintext, random, sealedBytes);
        return sealedBytes;
    }

    public static BoxRecord ToRecord(Box box) => new() { Id = box.Id.Wrap(), Ciphertext = box.Ciphertext.Wrap(), Signature = box.Signature.Wrap() };

    /// <summary>Null unless the record has the shape of a box or a tombstone. Its signature is not checked here.</summary>
    public Box? ToBox(BoxRecord? record) =>
        record?.Id.AsId() is { } id && record.Signature.Length == Signing.SignatureSize
            && (record.Ciphertext.IsEmpty || record.Ciphertext.Length == CiphertextSize)
            ? new(id, record.Ciphertext.ToByteArray(), record.Signature.ToByteArray())
            : null;

    public bool Fits(Envelope envelope) =>
        envelope.Body.Length == BodySize && envelope.Lanes.Count == Placement.Copies
        && envelope.Lanes.All(lane => lane.Intermediate.Length == Id32.Size && lane.Sealed.Length == LaneSize)
        && envelope.Lanes[0].Intermediate != envelope.Lanes[1].Intermediate;
}
