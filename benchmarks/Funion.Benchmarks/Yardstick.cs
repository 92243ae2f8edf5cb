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

    /// <summary>What it takes while other work runs, on cores that may share their hardware. It uses under 1% of one.</summary>
    public static async Task<double> MicrosecondsDuringAsync(Task work)
    {
        TimedCall call = Call();
        do
        {
            await Task.Delay(TimeSpan.FromMilliseconds(100));
            call.RunBatch(counted: true);
        }
        while (!work.IsCompleted);
        return call.Microseconds;
    }
}
