using System.Diagnostics;

namespace Funion.Benchmarks;

/// <summary>
/// Times a short call on a machine that is doing other things too. A batch lasts under a millisecond, so most run without
/// interruption, and the figure is the median batch.
/// </summary>
/// <param name="batch">Calls between two readings of the clock.</param>
/// <param name="call">Takes its place in the batch.</param>
/// <param name="prepare">Runs before each batch, off the clock.</param>
internal sealed class TimedCall(int batch, Action<int> call, Action? prepare = null)
{
    private readonly List<double> _microseconds = [];
    private long _allocated;

    public double Microseconds => Math.Round(_microseconds.Order().ElementAt(_microseconds.Count / 2), 2);

    public long AllocatedBytes => _allocated / ((long)_microseconds.Count * batch);

    /// <summary>Calls take turns, so that all see the same load. The first half of the time only lets the compiler finish.</summary>
    public static void Interleave(IReadOnlyCollection<TimedCall> calls, TimeSpan duration)
    {
        foreach (bool counted in (bool[])[false, true])
        {
            Stopwatch half = Stopwatch.StartNew();
            do
            {
                foreach (TimedCall timed in calls)
                {
                    timed.RunBatch(counted);
                }
            }
            while (half.Elapsed < duration / 2);
        }
    }

    /// <summary>A call that failed early would look fast.</summary>
    public static void Require(bool succeeded)
    {
        if (!succeeded)
        {
            throw new InvalidOperationException("A timed call gave the wrong result.");
        }
    }

    public void RunBatch(bool counted)
    {
        // The others' turns have emptied the caches, and one call fills them again.
        prepare?.Invoke();
        call(0);
        prepare?.Invoke();
        (long bytes, long start) = (GC.GetAllocatedBytesForCurrentThread(), Stopwatch.GetTimestamp());
        for (int index = 0; index < batch; index++)
        {
            call(index);
        }

        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        if (counted)
        {
            _allocated += GC.GetAllocatedBytesForCurrentThread() - bytes;
            _microseconds.Add(elapsed.TotalMicroseconds / batch);
        }
    }
}
