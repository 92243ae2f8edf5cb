using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <param name="Linked">How often the replicas, given a job's first input box, name one of its output boxes.</param>
/// <param name="Chance">How often a blind pick would.</param>
/// <param name="ReadOrWrite">How often one storage courier tells a read from a write by the envelopes around it.</param>
internal readonly record struct CrowdOutcome(GuessScore Linked, double Chance, GuessScore ReadOrWrite);

/// <summary>What timing alone tells the storage nodes, when a number of clients each run one job of a drawn size at about one time.</summary>
internal static class Crowd
{
    private static readonly int[] BoxCounts = [1, 1, 2, 4];
    private static readonly double[] Buckets = [0.4, 0.8, 1.6, 3.2, 6.4];
    private static readonly TimeSpan StartsWithin = TimeSpan.FromSeconds(5);

    public static CrowdOutcome Measure(int jobs, AuditRuns runs, long seed)
    {
        Round[][] played = runs.Play(seed, $"crowd of {jobs}", runSeed => Rounds(jobs, runs.TrialsEach, runSeed).ToArray());
        BoxLinker linker = new([.. played.Take(runs.Teaching).SelectMany(run => run).Select(round => round.Jobs)]);
        TimedJob[][] scored = [.. played.Skip(runs.Teaching).SelectMany(run => run).Select(round => round.Jobs)];
        return new(
            GuessScore.Of(scored.SelectMany(round => linker.Link(round).Select((owner, job) => owner == job))),
            (double)scored.Length / scored.Sum(round => round.Length),
            GuessScore.InTurn([.. played.Select(run => run.SelectMany(round => round.Envelopes).ToArray())], runs.Teaching));
    }

    private static IEnumerable<Round> Rounds(int jobs, int count, long seed)
    {
        Vantage vantage = new(EveryLink: false, party => party.Role == NodeRole.Replica || party.Name == "storage-1");
        using AuditStage stage = new(new(AuditGames.Demo, jobs, vantage, TimeSpan.FromSeconds(28 + (jobs * 0.8))), Flaw.None, seed);
        for (int round = 0; round < count; round++)
        {
            (List<JobBoxes> tickets, List<bool> isWrite) = ([], []);
            stage.TicketOpened = (_, ticket) => tickets.Add(Referee.BoxesOf(ticket));
            stage.EnvelopeSeen = envelope => isWrite.Add(!Referee.Open(envelope, stage.Network).Signature.IsEmpty);
            AuditView view = stage.Trial(() => Enumerable.Range(0, jobs).ToList().ForEach(client => stage.Sender(client).Context.Clock.After(
                StartsWithin * stage.Random.NextDouble(),
                () => stage.Submit(client, new(stage.Random.Pick(BoxCounts), stage.Random.Pick(BoxCounts), stage.Random.Pick(Buckets))))));

            ILookup<Id32, Glimpse> uses = view.Glimpses.Where(use => use.Kind >= GlimpseKind.Missing).ToLookup(use => use.Box);
            yield return new(
                [.. tickets.Where(job => job.Output.Any(uses.Contains))
                    .Select(job => new TimedJob(BoxLinker.TimesOf(uses[job.Input[0]]), [.. job.Output.Where(uses.Contains).Select(box => BoxLinker.TimesOf(uses[box]))]))],
                [.. Challenges([.. view.Glimpses.Where(seen => seen.Kind == GlimpseKind.Envelope).Select(seen => seen.Time.TotalSeconds)], isWrite, jobs, stage.Random)]);
        }
    }

    /// <summary>A coin decides whether the courier is asked about one of the writes or one of the reads, so that chance is a half.</summary>
    private static IEnumerable<LabelledTrial> Challenges(double[] times, List<bool> isWrite, int count, IRandom random)
    {
        ILookup<bool, int> kinds = Enumerable.Range(0, times.Length).ToLookup(i => isWrite[i]);
        for (int challenge = 0; challenge < count && kinds.Count == 2; challenge++)
        {
            bool secret = random.Below(2) == 1;
            int i = random.Pick([.. kinds[secret]]);
            double[] spans = [0.25, 0.5, 1, 2, 4, 8];
            double[] around =
            [
                i, times.Length - i, (double)i / times.Length, times[i] - times[0], times[^1] - times[i],
                .. spans.Select(span => times.Count(time => time < times[i] && time > times[i] - span)),
                .. spans.Select(span => times.Count(time => time > times[i] && time < times[i] + span)),
                .. Enumerable.Range(1, 9).Select(tenth => i < times.Length * tenth / 10.0 ? 1 : 0),
                .. spans.Select(span => times[i] - times[0] < span ? 1 : 0),
            ];
            yield return new(new() { ["around"] = Array.ConvertAll(around, value => (float)value) }, secret);
        }
    }

    private sealed record Round(TimedJob[] Jobs, LabelledTrial[] Envelopes);
}
