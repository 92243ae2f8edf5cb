using System.Collections.Concurrent;
using Funion.Crypto;

namespace Funion.TestKit;

/// <summary>How much is played: separate runs, each a new network with a seed of its own, of which the first only teach the observer.</summary>
internal sealed record AuditRuns(int Teaching, int Scored, int TrialsEach)
{
    public int Count => Teaching + Scored;

    public AuditRuns Scaled(double scale) => this with { TrialsEach = Math.Max(1, (int)Math.Ceiling(TrialsEach * scale)) };

    /// <summary>Calls <paramref name="run"/> with a seed that follows from the audit's seed, the name and the run's number.</summary>
    public T[] Play<T>(long seed, string name, Func<long, T> run) =>
        InParallel(Count, i => run((long)new SeededRandom(seed).Fork($"{name}, run {i}").NextUInt64()));

    /// <summary>On every core. Results do not depend on how many there are.</summary>
    public static T[] InParallel<T>(int count, Func<int, T> work)
    {
        T[] results = new T[count];
        Parallel.ForEach(
            Partitioner.Create(Enumerable.Range(0, count), EnumerablePartitionerOptions.NoBuffering),
            new() { MaxDegreeOfParallelism = Environment.ProcessorCount },
            i => results[i] = work(i));
        return results;
    }
}
