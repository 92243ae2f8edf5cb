using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Block = System.Runtime.Intrinsics.Vector128<byte>;

namespace Funion.Crypto;

/// <summary>AEZ on one kind of AES round. The letters are those of the AEZ v5 specification.</summary>
internal sealed class AezCore<TRound> : Aez
    where TRound : struct, IAesRound
{
    private const int BlockSize = 16;
    private const int Period = AezKey<TRound>.Period;

    public override Block Hash(ReadOnlySpan<byte> key, uint tagBits, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte[]> associated)
    {
        AezKey<TRound> k = new(key);
        Span<byte> tag = stackalloc byte[BlockSize];
        BinaryPrimitives.WriteUInt128BigEndian(tag, tagBits);
        Block delta = HashString(k, 3, tag) ^ HashString(k, 4, nonce);
        for (int n = 0; n < associated.Length; n++)
        {
            delta ^= HashString(k, 5 + n, associated[n]);
        }

        k.Wipe();
        return delta;
    }

    public override void Core(ReadOnlySpan<byte> key, Block delta, Span<byte> data, bool decrypt)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(data.Length, MinLength);
        AezKey<TRound> k = new(key);
        (int a, int b) = decrypt ? (2, 1) : (1, 2);
        Span<byte> tail = data[^(MinLength + (data.Length % MinLength))..^MinLength];
        Span<BlockPair> pairs = MemoryMarshal.Cast<byte, BlockPair>(data[..^MinLength]);
        ref BlockPair last = ref MemoryMarshal.AsRef<BlockPair>(data[^MinLength..]);

        Block sx = last.Left ^ delta ^ FirstPass(k, pairs) ^ HashTail(k, tail) ^ k.E(0, a, last.Right);
        Block sy = last.Right ^ k.Aes10(a, sx);
        Block s = sx ^ sy;
        Span<Block> tailMask = [k.Aes10(4, s), k.Aes10(5, s)];
        SecretBytes.Xor(tail, MemoryMarshal.AsBytes(tailMask));
        last.Right = sx ^ k.Aes10(b, sy);
        last.Left = sy ^ delta ^ SecondPass(k, pairs, s) ^ HashTail(k, tail) ^ k.E(0, b, last.Right);
        tailMask.Clear();
        k.Wipe();
    }

    /// <summary>
    /// Turns each pair into (W, X) and returns the sum of the X. A pair's rounds wait on each other, so each step runs over
    /// a whole period of pairs before the next step starts, which keeps the AES units full.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Block FirstPass(in AezKey<TRound> key, Span<BlockPair> pairs)
    {
        (Block sum, Block doubled) = (Block.Zero, key.I);
        for (int start = 0; start < pairs.Length; start += Period)
        {
            Span<BlockPair> group = pairs.Slice(start, Math.Min(Period, pairs.Length - start));
            doubled = AezKey<TRound>.Double(doubled);
            MixLeft(key, group, doubled ^ key.J);
            sum ^= MixRight(key, group);
        }

        return sum;
    }

    /// <summary>Turns each (W, X) into its ciphertext and returns the sum of the Y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Block SecondPass(in AezKey<TRound> key, Span<BlockPair> pairs, Block s)
    {
        (Block sum, Block doubled) = (Block.Zero, key.I);
        s ^= AezKey<TRound>.Double(key.J);
        for (int start = 0; start < pairs.Length; start += Period)
        {
            Span<BlockPair> group = pairs.Slice(start, Math.Min(Period, pairs.Length - start));
            doubled = AezKey<TRound>.Double(doubled);
            for (int n = 0; n < group.Length; n++)
            {
                Block mask = key.Aes4(s ^ doubled ^ key.LOffsets[n], Block.Zero);
                Block y = group[n].Left ^ mask;
                group[n].Left = group[n].Right ^ mask;
                group[n].Right = y;
                sum ^= y;
            }

            MixRight(key, group);
            MixLeft(key, group, doubled ^ key.J);
        }

        return sum;
    }

    /// <summary>Left ⊕= E(1, i, Right).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void MixLeft(in AezKey<TRound> key, Span<BlockPair> group, Block offset)
    {
        for (int n = 0; n < group.Length; n++)
        {
            group[n].Left = key.Aes4(group[n].Right ^ offset ^ key.LOffsets[n], group[n].Left);
        }
    }

    /// <summary>Right ⊕= E(0, 0, Left). Returns the sum of the results.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Block MixRight(in AezKey<TRound> key, Span<BlockPair> group)
    {
        Block sum = Block.Zero;
        foreach (ref BlockPair pair in group)
        {
            sum ^= pair.Right = key.Aes4(pair.Left ^ key.I, pair.Right);
        }

        return sum;
    }

    private static Block HashString(in AezKey<TRound> key, int j, ReadOnlySpan<byte> text)
    {
        Block sum = text.IsEmpty || text.Length % BlockSize != 0 ? key.E(j, 0, Pad(text[^(text.Length % BlockSize)..])) : Block.Zero;
        for (int i = 1; i <= text.Length / BlockSize; i++)
        {
            sum ^= key.E(j, i, Vector128.Create(text[((i - 1) * BlockSize)..]));
        }

        return sum;
    }

    private static Block HashTail(in AezKey<TRound> key, ReadOnlySpan<byte> tail) => tail.Length switch
    {
        0 => Block.Zero,
        < BlockSize => key.E(0, 4, Pad(tail)),
        _ => key.E(0, 4, Vector128.Create(tail)) ^ key.E(0, 5, Pad(tail[BlockSize..])),
    };

    private static Block Pad(ReadOnlySpan<byte> partial)
    {
        Span<byte> block = stackalloc byte[BlockSize];
        partial.CopyTo(block);
        block[partial.Length] = 0x80;
        return Vector128.Create<byte>(block);
    }
}

/// <summary>Two neighbouring blocks of a body, at any address.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal struct BlockPair
{
    public Block Left;
    public Block Right;
}
