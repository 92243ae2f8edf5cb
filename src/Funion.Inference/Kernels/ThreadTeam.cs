using System.Runtime.InteropServices;

namespace Funion.Inference;

/// <summary>Numbered items of work that do not depend on each other, and throw nothing.</summary>
internal interface IWork
{
    void Run(int from, int to);
}

/// <summary>Runs our kernels on libtorch's OpenMP threads. A pool of our own would fight those for the cores, since both spin.</summary>
internal sealed unsafe class ThreadTeam(int threads)
{
    // Waking the team costs about as much as this many multiplications.
    private const long LeastCost = 100_000;

    // With several pieces for each thread, one that is held up leaves its share to the others.
    private const int PiecesPerThread = 8;

    private static readonly delegate* unmanaged<delegate* unmanaged<Job*, void>, Job*, uint, uint, void> Parallel =
        (delegate* unmanaged<delegate* unmanaged<Job*, void>, Job*, uint, uint, void>)TorchRuntime.Export("GOMP_parallel");

    /// <summary>False where libtorch's threads cannot be reached. Work then stays on the calling thread.</summary>
    public static bool IsAvailable => Parallel != null;

    /// <summary>Returns when all <paramref name="count"/> items are done, which together take about <paramref name="cost"/> multiplications.</summary>
    public void Run<T>(T work, int count, long cost)
        where T : unmanaged, IWork
    {
        static void RunRange(void* work, int from, int to) => ((T*)work)->Run(from, to);

        if (threads == 1 || cost < LeastCost || !IsAvailable)
        {
            work.Run(0, count);
            return;
        }

        Job job = new() { Run = &RunRange, Work = &work, Count = count, Piece = Math.Max(1, count / (threads * PiecesPerThread)) };
        Parallel(&TakePieces, &job, (uint)threads, 0);
    }

    [UnmanagedCallersOnly]
    private static void TakePieces(Job* job)
    {
        for (int from; (from = Interlocked.Add(ref job->Taken, job->Piece) - job->Piece) < job->Count;)
        {
            job->Run(job->Work, from, Math.Min(job->Count, from + job->Piece));
        }
    }

    private struct Job
    {
        public delegate*<void*, int, int, void> Run;
        public void* Work;
        public int Count, Piece, Taken;
    }
}
