using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Block = System.Runtime.Intrinsics.Vector128<byte>;

namespace Funion.Crypto;

/// <summary>
/// The AES round by arithmetic in GF(2^8) on all 16 bytes at once. No address and no branch depends on the state,
/// so neither the cache nor the clock shows it.
/// </summary>
internal readonly struct PortableRound : IAesRound
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static Block Round(Block state, Block key)
    {
        Block shifted = Vector128.Shuffle(SubBytes(state), Vector128.Create((byte)0, 5, 10, 15, 4, 9, 14, 3, 8, 13, 2, 7, 12, 1, 6, 11));
        Block below = NextRow(shifted);
        Block pairs = shifted ^ below;
        return Double(pairs) ^ below ^ NextRow(NextRow(pairs)) ^ key;
    }

    /// <summary>The inverse, as the 254th power, and then AES's affine map.</summary>
    private static Block SubBytes(Block x)
    {
        Block x2 = Multiply(x, x);
        Block x3 = Multiply(x2, x);
        Block x12 = Square(x3, times: 2);
        Block x240 = Square(Multiply(x12, x3), times: 4);
        Block inverse = Multiply(x240, Multiply(x12, x2));
        return inverse ^ Rotate(inverse, 1) ^ Rotate(inverse, 2) ^ Rotate(inverse, 3) ^ Rotate(inverse, 4) ^ Vector128.Create((byte)0x63);
    }

    private static Block Square(Block x, int times)
    {
        for (int i = 0; i < times; i++)
        {
            x = Multiply(x, x);
        }

        return x;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Block Multiply(Block x, Block y)
    {
        Block product = Block.Zero;
        for (int bit = 0; bit < 8; bit++, y += y)
        {
            product = Double(product) ^ (x & TopBit(y));
        }

        return product;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Block Double(Block x) => (x + x) ^ (TopBit(x) & Vector128.Create((byte)0x1b));

    /// <summary>All ones in each byte whose top bit is set.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Block TopBit(Block x) => Vector128.LessThan(x.AsSByte(), Vector128<sbyte>.Zero).AsByte();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Block Rotate(Block x, int bits) => (x << bits) | (x >>> (8 - bits));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Block NextRow(Block x) => Vector128.Shuffle(x, Vector128.Create((byte)1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12));
}
