using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Security.Cryptography;
using Block = System.Runtime.Intrinsics.Vector128<byte>;

namespace Funion.Crypto;

/// <summary>An AEZ key, split as I, J and L, and the tweaked block function E on it. It lives on the stack.</summary>
internal struct AezKey<TRound>
    where TRound : struct, IAesRound
{
    /// <summary>The multiple of I in a tweak doubles after this many blocks, and the multiples of L start again.</summary>
    public const int Period = 8;

    public Block I;
    public Block J;
    public Block L;

    /// <summary><c>(n + 1) mod 8</c> times L at index <c>n</c>, since blocks count from 1.</summary>
    public Multiples LOffsets;

    public AezKey(ReadOnlySpan<byte> key)
    {
        Sodium.RequireSize(key, Aez.KeySize, nameof(key));
        (I, J, L) = (Vector128.Create(key), Vector128.Create(key[16..]), Vector128.Create(key[32..]));
        LOffsets[0] = L;
        for (int n = 2; n < Period; n++)
        {
            LOffsets[n - 1] = n % 2 == 0 ? Double(LOffsets[(n / 2) - 1]) : LOffsets[n - 2] ^ L;
        }
    }

    /// <summary>Doubles a big-endian element of GF(2^128), without a branch on it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Block Double(Block x)
    {
        ulong high = BinaryPrimitives.ReverseEndianness(x.AsUInt64()[0]);
        ulong low = BinaryPrimitives.ReverseEndianness(x.AsUInt64()[1]);
        return Vector128.Create(
            BinaryPrimitives.ReverseEndianness((high << 1) | (low >> 63)),
            BinaryPrimitives.ReverseEndianness((low << 1) ^ ((ulong)((long)high >> 63) & 0x87))).AsByte();
    }

    /// <summary>AES4 of <paramref name="x"/>, XOR <paramref name="mask"/>. Its last round key is zero, so the XOR is free.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Block Aes4(Block x, Block mask) => TRound.Round(TRound.Round(TRound.Round(TRound.Round(x, J), I), L), mask);

    /// <summary>E(j, i, x) for j ≥ 0. Its cost grows with i, so the passes over a body keep running offsets instead.</summary>
    public readonly Block E(int j, int i, Block x)
    {
        Block offset = I;
        for (int doubled = 0; doubled < i; doubled += Period)
        {
            offset = Double(offset);
        }

        return Aes4(x ^ Times(j, J) ^ offset ^ LOffsets[(i + Period - 1) % Period], Block.Zero);
    }

    /// <summary>E(-1, i, x), for i from 1 to 7.</summary>
    public readonly Block Aes10(int i, Block x)
    {
        x ^= LOffsets[i - 1];
        for (int round = 0; round < 9; round += 3)
        {
            x = TRound.Round(TRound.Round(TRound.Round(x, I), J), L);
        }

        return TRound.Round(x, I);
    }

    public void Wipe() => CryptographicOperations.ZeroMemory(MemoryMarshal.AsBytes(new Span<AezKey<TRound>>(ref this)));

    private static Block Times(int factor, Block x)
    {
        Block product = Block.Zero;
        for (; factor != 0; factor >>= 1, x = Double(x))
        {
            product ^= (factor & 1) == 0 ? Block.Zero : x;
        }

        return product;
    }

    [InlineArray(Period)]
    internal struct Multiples
    {
        private Block _first;
    }
}
