using System.Buffers.Binary;
using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>The cryptographic generator behind every key, route and delay. Safe to share between threads.</summary>
internal interface IRandom
{
    void Fill(Span<byte> destination);
}

internal sealed class SystemRandom : IRandom
{
    public static SystemRandom Instance { get; } = new();

    public void Fill(Span<byte> destination) => RandomNumberGenerator.Fill(destination);
}

internal static class RandomExtensions
{
    public static byte[] Bytes(this IRandom random, int count)
    {
        byte[] bytes = new byte[count];
        random.Fill(bytes);
        return bytes;
    }

    public static ulong NextUInt64(this IRandom random)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        random.Fill(bytes);
        return BinaryPrimitives.ReadUInt64LittleEndian(bytes);
    }

    public static UInt128 NextUInt128(this IRandom random) => new(random.NextUInt64(), random.NextUInt64());

    public static Id32 NextId(this IRandom random) => new(random.NextUInt128(), random.NextUInt128());

    /// <summary>Uniform below <paramref name="count"/>, to within 2^-33.</summary>
    public static int Below(this IRandom random, int count) => (int)Math.BigMul(random.NextUInt64(), (ulong)count, out _);

    /// <summary>Uniform in [0, 1).</summary>
    public static double NextDouble(this IRandom random) => (random.NextUInt64() >> 11) * (1.0 / (1UL << 53));

    public static T Pick<T>(this IRandom random, IReadOnlyList<T> items) => items[random.Below(items.Count)];

    public static TimeSpan Exponential(this IRandom random, TimeSpan mean) => mean * -Math.Log(1 - random.NextDouble());
}
