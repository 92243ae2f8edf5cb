using Funion.Crypto;

namespace Funion.Benchmarks;

/// <summary>One libsodium X25519: the unit in which CPU times from different machines can be compared.</summary>
internal static class Yardstick
{
    public static TimedCall Call()
    {
        byte[] scalar = SystemRandom.Instance.Bytes(X25519.Size);
        byte[] point = new byte[X25519.Size];
        X25519.PublicKey(scalar, point);
        return new TimedCall(12, _ => TimedCall.Require(X25519.TryMultiply(scalar, point, point)));
    }

    /// <summary>Takes half a second.</summary>
    public static double Microseconds()
    {
        TimedCall call = Call();
        TimedCall.Interleave([call], TimeSpan.FromSeconds(0.5));
        return call.Microseconds;
    }
}
