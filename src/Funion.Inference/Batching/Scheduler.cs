namespace Funion.Inference;

/// <summary>What to do next, in this order: erase ranges of the cache, move others, and run one forward pass.</summary>
internal sealed class Step
{
    public List<(int Start, int Count)> Wipes { get; } = [];

    public List<(int From, int To, int Count)> Moves { get; } = [];

    public List<Segment> Segments { get; } = [];

    /// <summary>The owner of each segment.</summary>
    public List<Sequence> Sequences { get; } = [];
}

/// <summary>Makes every batching decision, and touches no tensor. Not safe for several threads.</summary>
/// <remarks>
/// A job enters with all the cache that it can need, so none is ever evicted. Each pass gives every decoding job one token,
/// and the prompts with the nearest deadlines one chunk between them.
/// </remarks>
internal sealed class Scheduler(int maxJobs, int cacheTokens, int chunkTokens)
{
    private readonly List<Sequence> waiting = [];
    private readonly List<Sequence> running = [];
    private readonly List<Sequence> leaving = [];

    public int Waiting => waiting.Count;

    public int Running => running.Count;

    public int FreeTokens => cacheTokens - running.Sum(sequence => sequence.Size);

    public bool IsIdle => waiting.Count + running.Count + leaving.Count == 0;

    public void Add(Sequence sequence)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(sequence.Size, cacheTokens);
        Insert(waiting, sequence);
    }

    /// <summary>Ends a job, finished or not. The next step erases its range and may give it to another.</summary>
    public void Remove(Sequence sequence)
    {
        if (running.Remove(sequence))
        {
            // A pass may still be reading it.
            leaving.Add(sequence);
        }
        else if (waiting.Remove(sequence))
        {
            sequence.Forget();
        }
    }

    /// <summary>Call it only when the step before is done.</summary>
    public Step Next()
    {
        Step step = new();
        foreach (Sequence sequence in leaving)
        {
            step.Wipes.Add((sequence.Start, sequence.Cached));
            sequence.Forget();
        }

        leaving.Clear();

        // Nobody overtakes a job that waits for room, or small jobs would starve a large one.
        while (waiting is [Sequence next, ..] && running.Count < maxJobs && next.Size <= FreeTokens)
        {
            next.Start = Place(next.Size, step);
            waiting.RemoveAt(0);
            Insert(running, next);
        }

        int budget = chunkTokens;
        foreach (Sequence sequence in running)
        {
            bool decoding = sequence.IsDecoding;
            if (decoding || budget > 0)
            {
                step.Sequences.Add(sequence);
                step.Segments.Add(sequence.Take(decoding ? 1 : budget));
                budget -= decoding ? 0 : step.Segments[^1].Count;
            }
        }

        return step;
    }

    private static void Insert(List<Sequence> list, Sequence sequence) =>
        list.Insert(list.FindLastIndex(other => other.Deadline <= sequence.Deadline) + 1, sequence);

    // The first gap that fits. If the free tokens are too scattered, ranges slide down until one does.
    private int Place(int size, Step step)
    {
        Sequence[] placed = [.. running.OrderBy(sequence => sequence.Start)];
        int StartOf(int at) => at < placed.Length ? placed[at].Start : cacheTokens;
        int EndBefore(int at) => at > 0 ? placed[at - 1].Start + placed[at - 1].Size : 0;

        int gap = Enumerable.Range(0, placed.Length + 1).FirstOrDefault(at => StartOf(at) - EndBefore(at) >= size, 0);
        for (; StartOf(gap) - EndBefore(gap) < size; gap++)
        {
            if (StartOf(gap) > EndBefore(gap))
            {
                step.Moves.Add((StartOf(gap), EndBefore(gap), placed[gap].Cached));
                placed[gap].Start = EndBefore(gap);
            }
        }

        return EndBefore(gap);
    }
}
