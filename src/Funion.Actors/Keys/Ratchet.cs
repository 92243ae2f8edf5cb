using System.Security.Cryptography;
using System.Text;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>
/// A hash chain over calendar time. Every copy gives the same seed for an epoch, however far each has moved, and none gives a
/// seed for an epoch that it has moved past. It counts time, not epochs, since it starts before their length is known.
/// </summary>
internal sealed class Ratchet(long step, Secret state) : IDisposable
{
    public const int StateSize = 32;

    /// <summary>No epoch is shorter, so no two begin in one step.</summary>
    public static readonly TimeSpan StepLength = DirectoryLimits.ShortestEpoch;

    public long Step { get; private set; } = step;

    public Secret State => state;

    /// <summary>It starts early enough for an epoch that has already begun.</summary>
    public static Ratchet Create(DateTimeOffset now, IRandom random) =>
        new(StepAt(now - (2 * DirectoryLimits.LongestEpoch)), Secret.Draw(random, StateSize));

    /// <summary>Null if the ratchet has moved past the epoch's start.</summary>
    public Secret? Seed(EpochSpan epoch)
    {
        if (StepAt(epoch.Start) < Step)
        {
            return null;
        }

        using Ratchet ahead = new(Step, new Secret(state.Span));
        ahead.MoveTo(epoch.Start);
        return Derive(ahead.State, $"funion epoch seed v1 {epoch.Length.Ticks} {epoch.Number}");
    }

    /// <summary>Forgets every epoch that began before this time. False if there was none to forget.</summary>
    public bool MoveTo(DateTimeOffset time)
    {
        ReadOnlySpan<byte> label = "funion ratchet v1"u8;
        Span<byte> input = stackalloc byte[StateSize + label.Length];
        label.CopyTo(input[StateSize..]);
        long from = Step;
        for (long last = StepAt(time); Step < last; Step++)
        {
            state.Span.CopyTo(input);
            SHA256.HashData(input, state.Span);
        }

        CryptographicOperations.ZeroMemory(input);
        return Step > from;
    }

    public static Secret Derive(Secret from, string label)
    {
        Secret derived = new(StateSize);
        HMACSHA256.HashData(from.Span, Encoding.ASCII.GetBytes(label), derived.Span);
        return derived;
    }

    public void Dispose() => state.Dispose();

    private static long StepAt(DateTimeOffset time) => (time - DateTimeOffset.UnixEpoch).Ticks / StepLength.Ticks;
}
