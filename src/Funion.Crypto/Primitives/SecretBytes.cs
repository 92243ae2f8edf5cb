using System.Runtime.Intrinsics;

namespace Funion.Crypto;

internal static class SecretBytes
{
    /// <summary>XORs the start of <paramref name="mask"/> into all of <paramref name="target"/>.</summary>
    public static void Xor(Span<byte> target, ReadOnlySpan<byte> mask)
    {
        int done = 0;
        for (; done + Vector128<byte>.Count <= target.Length; done += Vector128<byte>.Count)
        {
            (Vector128.Create<byte>(target[done..]) ^ Vector128.Create(mask[done..])).CopyTo(target[done..]);
        }

        for (; done < target.Length; done++)
        {
            target[done] ^= mask[done];
        }
    }

    /// <summary>Takes the same time wherever a non-zero byte lies.</summary>
    public static bool AreZero(ReadOnlySpan<byte> bytes)
    {
        int seen = 0;
        foreach (byte value in bytes)
        {
            seen |= value;
        }

        return seen == 0;
    }
}
