using System.Buffers.Binary;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>A directory link's frame: a version byte, a 16-bit length, one message, and zeros.</summary>
internal static class DirectoryFrames
{
    public const int Size = 16 << 10;

    /// <summary>The bytes of a blob in one frame.</summary>
    public const int ChunkSize = Size - 128;

    /// <summary>The chunks of one transfer that are under way at once.</summary>
    public const int Window = 8;

    private const int HeaderSize = 3;

    public static byte[] Write(IMessage message)
    {
        int length = message.CalculateSize();
        byte[] frame = FramePool.Rent(Size);
        frame[0] = (byte)DirectoryLimits.Version;
        BinaryPrimitives.WriteUInt16BigEndian(frame.AsSpan(1), (ushort)length);
        message.WriteTo(frame.AsSpan(HeaderSize, length));
        frame.AsSpan(HeaderSize + length).Clear();
        return frame;
    }

    /// <summary>Null for a frame that is malformed or of another version.</summary>
    public static T? Read<T>(MessageParser<T> parser, ReadOnlySpan<byte> frame) where T : class, IMessage<T>
    {
        if (frame.Length != Size || frame[0] != DirectoryLimits.Version)
        {
            return null;
        }

        try
        {
            int length = BinaryPrimitives.ReadUInt16BigEndian(frame[1..]);
            return length <= Size - HeaderSize ? parser.WithDiscardUnknownFields(true).ParseFrom(frame.Slice(HeaderSize, length)) : null;
        }
        catch (InvalidProtocolBufferException)
        {
            return null;
        }
    }

    /// <summary>Null if there is no blob, or the offset lies outside it.</summary>
    public static BlobChunk? Chunk(ByteString? blob, int offset) => blob is null || offset < 0 || offset >= blob.Length ? null : new()
    {
        Offset = offset,
        Size = blob.Length,
        Data = UnsafeByteOperations.UnsafeWrap(blob.Memory.Slice(offset, Math.Min(ChunkSize, blob.Length - offset))),
    };
}
