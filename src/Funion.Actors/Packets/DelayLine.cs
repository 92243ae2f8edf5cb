using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Holds packets until their time, in bounded memory. Safe to call from any thread.</summary>
internal sealed class DelayLine(IClock clock, NodeCounters counters)
{
    /// <summary>Over 8,000 packets, or 40,000 a second at the default delay.</summary>
    private const long MostBytes = 256 << 20;
    private long _bytes;
    private long _latestTicks;

    /// <summary>By when all that it holds now has been released.</summary>
    public TimeSpan Latest => TimeSpan.FromTicks(Volatile.Read(ref _latestTicks));

    /// <summary>Takes the packet over, or sheds it. <paramref name="release"/> runs on the timer thread.</summary>
    public bool TryHold(byte[] packet, TimeSpan due, Action<byte[]> release)
    {
        if (Interlocked.Add(ref _bytes, packet.Length) > MostBytes)
        {
            Interlocked.Add(ref _bytes, -packet.Length);
            counters.Add(NodeCounter.PacketsShed);
            FramePool.Return(packet);
            return false;
        }

        Volatile.Write(ref _latestTicks, Math.Max(due.Ticks, Latest.Ticks));
        clock.At(due, () =>
        {
            Interlocked.Add(ref _bytes, -packet.Length);
            release(packet);
        });
        return true;
    }
}
