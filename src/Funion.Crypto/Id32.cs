using System.Buffers.Binary;
using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>A 32-byte name: of a node, a box, a recipient or a digest. Some are private, so only <see cref="ToHex"/> shows one.</summary>
internal readonly record struct Id32(UInt128 High, UInt128 Low) : IComparable<Id32>
{
    public const int Size = 32;

    public static Id32 From(ReadOnlySpan<byte> bytes) => bytes.Length == Size
        ? new(BinaryPrimitives.ReadUInt128BigEndian(bytes), BinaryPrimitives.ReadUInt128BigEndian(bytes[16..]))
        : throw new InvalidDataException($"An id has {Size} bytes, not {bytes.Length}.");

    public static Id32 Sha256(ReadOnlySpan<byte> data)
    {
        Span<byte> digest = stackalloc byte[Size];
        SHA256.HashData(data, digest);
        return From(digest);
    }

    public void CopyTo(Span<byte> destination)
    {
        BinaryPrimitives.WriteUInt128BigEndian(destination, High);
        BinaryPrimitives.WriteUInt128BigEndian(destination[16..], Low);
    }

    public byte[] ToArray()
    {
        byte[] bytes = new byte[Size];
        CopyTo(bytes);
        return bytes;
    }

    public string ToHex() => Convert.ToHexStringLower(ToArray());

    public int CompareTo(Id32 other) => High != other.High ? High.CompareTo(other.High) : Low.CompareTo(other.Low);

    public override string ToString() => nameof(Id32);
}
