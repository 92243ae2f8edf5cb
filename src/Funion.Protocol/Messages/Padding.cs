using System.Buffers.Binary;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>The one way a message comes to a fixed size: a version byte, a 32-bit big-endian length, Protobuf, then zeros.</summary>
internal static class Padding
{
    public const int Overhead = 5;
    private const byte Version = 1;

    public static void Write(IMessage message, Span<byte> destination)
    {
        int size = message.CalculateSize();
        destination[0] = Version;
        BinaryPrimitives.WriteInt32BigEndian(destination[1..], size);
        message.WriteTo(destination.Slice(Overhead, size));
        destination[(Overhead + size)..].Clear();
    }

    public static byte[] Pad(IMessage message, int size)
    {
        byte[] padded = GC.AllocateUninitializedArray<byte>(size);
        Write(message, padded);
        return padded;
    }

    /// <summary>The message without its zeros, for a reader that pads it or needs no padding.</summary>
    public static byte[] Frame(IMessage message) => Pad(message, Overhead + message.CalculateSize());

    /// <summary>Null for another version, a length past the end, or bytes that are not Protobuf.</summary>
    public static T? Read<T>(MessageParser<T> parser, ReadOnlySpan<byte> padded) where T : class, IMessage<T>
    {
        if (padded.Length < Overhead || padded[0] != Version)
        {
            return null;
        }

        uint size = BinaryPrimitives.ReadUInt32BigEndian(padded[1..]);
        try
        {
            // A few bytes of an unknown field would become objects of many times their size.
            return size <= padded.Length - Overhead ? parser.WithDiscardUnknownFields(true).ParseFrom(padded.Slice(Overhead, (int)size)) : null;
        }
        catch (InvalidProtocolBufferException)
        {
            return null;
        }
    }
}
