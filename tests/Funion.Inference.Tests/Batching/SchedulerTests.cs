using CsCheck;

namespace Funion.Inference.Tests;

public class SchedulerTests
{
    private static Sequence Job(int prompt, int answer, int deadline = 0, int token = 0) =>
        new(new([.. Enumerable.Repeat(token, prompt)], answer, Fixtures.Greedy), TimeSpan.FromSeconds(deadline));

    private static Scheduler With(Scheduler scheduler, params Sequence[] jobs)
    {
        Array.ForEach(jobs, scheduler.Add);
        return scheduler;
    }

    [Fact]
    public void The_nearest_deadline_gets_the_place_and_the_chunk()
    {
        Sequence late = Job(10, 1, 30), soon = Job(10, 1, 10), middle = Job(10, 1, 20);
        var step = With(new(maxJobs: 2, cacheTokens: 100, chunkTokens: 16), late, soon, middle).Next();
        Assert.Equal([soon, middle], step.Sequences);
        Assert.Equal([(10, true), (6, false)], step.Segments.Select(segment => (segment.Count, segment.WantsLogits)));
    }

    [Fact]
    public void A_long_prompt_does_not_stop_a_job_that_is_decoding()
    {
        Sequence decoding = Job(2, 5, 30), urgent = Job(40, 1, 1);
        var scheduler = With(new(4, 100, 16), decoding);
        scheduler.Next();
        decoding.Advance([0f, 1f], []);
        var step = With(scheduler, urgent).Next();
        Assert.Equal([urgent, decoding], step.Sequences);
        Assert.Equal([16, 1], step.Segments.Select(segment => segment.Count));
    }

    [Fact]
    public void A_small_job_does_not_overtake_a_nearer_one_that_waits_for_room()
    {
        Sequence first = Job(40, 20, 1), large = Job(40, 20, 2), small = Job(1, 1, 3);
        var scheduler = With(new(4, 100, 64), first, large, small);
        Assert.Equal([first], scheduler.Next().Sequences);
        scheduler.Remove(first);
        Assert.Equal(100, scheduler.FreeTokens);
        var step = scheduler.Next();
        Assert.Equal([(0, 40)], step.Wipes);
        Assert.Equal([large, small], step.Sequences);
    }

    [Fact]
    public void Each_job_sees_only_its_own_tokens_and_leaves_none_behind()
    {
        var moves = 0;
        var job = Gen.Select(Gen.Int[1, 30], Gen.Int[1, 20], Gen.Int[0, 50], Gen.Int[0, 150]);
        job.Array[1, 40].Sample(
            jobs =>
            {
                // The cache holds the number of the job that wrote each place.
                var cache = new int[80];
                var scheduler = new Scheduler(5, cache.Length, 8);
                var sequences = jobs.Select(each => Job(each.Item1, each.Item2, each.Item3)).ToList();
                sequences.ForEach(scheduler.Add);
                for (var time = 0; !scheduler.IsIdle; time++)
                {
                    Assert.InRange(time, 0, 2000);
                    sequences.Where((_, at) => jobs[at].Item4 == time).ToList().ForEach(scheduler.Remove);
                    var step = scheduler.Next();
                    step.Wipes.ForEach(range => Array.Clear(cache, range.Start, range.Count));
                    foreach (var (from, to, count) in step.Moves)
                    {
                        var copy = cache[from..(from + count)];
                        Array.Clear(cache, from, count);
                        copy.CopyTo(cache, to);
                        moves++;
                    }

                    Assert.InRange(scheduler.Running, step.Segments.Count, 5);
                    foreach (var (sequence, segment) in step.Sequences.Zip(step.Segments))
                    {
                        var owner = sequences.IndexOf(sequence) + 1;
                        Assert.Equal(
                            Enumerable.Range(0, sequence.Size).Select(at => at < segment.Past ? owner : 0), cache.Skip(segment.Start).Take(sequence.Size));
                        Array.Fill(cache, owner, segment.Start + segment.Past, segment.Count);
                        if (segment.WantsLogits && sequence.Advance([0f, 1f], []) is not null)
                        {
                            scheduler.Remove(sequence);
                        }
                    }
                }

                Assert.Equal(new int[80], cache);
            },
            seed: "0000000000a1",
            iter: 100,
            threads: 1);
        Assert.NotEqual(0, moves);
    }
}
