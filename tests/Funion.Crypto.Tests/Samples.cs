using CsCheck;

namespace Funion.Crypto.Tests;

/// <summary>Repeatable, and so not for keys outside a test.</summary>
internal sealed class TestRandom(int seed) : IRandom
{
    private readonly Random _random = new(seed);

    public void Fill(Span<byte> destination) => _random.NextBytes(destination);
}

internal static class Samples
{
    public static Gen<Id32> Ids { get; } = Gen.Byte.Array[Id32.Size].Select(bytes => Id32.From(bytes));

    public static byte[] Flipped(this byte[] bytes, int index, int bit = 0)
    {
        var copy = bytes.ToArray();
        copy[index] ^= (byte)(1 << bit);
        return copy;
    }

    public static byte[] Bytes(this ReadCapability capability)
    {
        var bytes = new byte[ReadCapability.Size];
        capability.CopyTo(bytes);
        return bytes;
    }

    public static byte[] Bytes(this WriteCapability capability)
    {
        var bytes = new byte[WriteCapability.Size];
        capability.CopyTo(bytes);
        return bytes;
    }
}
