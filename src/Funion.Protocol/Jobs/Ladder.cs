using System.Numerics;

namespace Funion.Protocol;

/// <summary>1, 2, 3, 4, 6, 8, 12, 16, 24, …: buckets and counts are rounded up to it, since an exact one would fingerprint a prompt.</summary>
internal static class Ladder
{
    private const int Top = 1 << 30;

    public static int Up(long value)
    {
        if (value <= 1 || value >= Top)
        {
            return value <= 1 ? 1 : Top;
        }

        int power = (int)BitOperations.RoundUpToPowerOf2((ulong)value);
        return value <= power / 4 * 3 ? power / 4 * 3 : power;
    }
}
