namespace Funion.TestKit;

/// <summary>When a job's first input box and each of its output boxes were used.</summary>
internal sealed record TimedJob(float[] Input, float[][] Outputs);

/// <summary>
/// Pairs input boxes with output boxes by timing alone. It is told which boxes are which. For each difference between a time of
/// the one and a time of the other, it learns how much likelier each value is within a job than between jobs.
/// </summary>
internal sealed class BoxLinker
{
    private const int Bins = 12;
    private const int Strangers = 3;
    private readonly (float[] Edges, float[] LogRatios)[] _likelihoods;
    private readonly Classifier _classifier;

    public BoxLinker(IReadOnlyList<TimedJob[]> rounds)
    {
        List<(float[] Differences, bool SameJob)> pairs = [];
        foreach (TimedJob[] round in rounds)
        {
            for (int i = 0; i < round.Length; i++)
            {
                for (int step = 0; step <= Math.Min(Strangers, round.Length - 1); step++)
                {
                    // Jobs stand in the order of their tickets, so strangers are taken from all over the round.
                    TimedJob other = round[(i + ((step * round.Length) + Strangers) / (Strangers + 1)) % round.Length];
                    pairs.AddRange(other.Outputs.Select(output => (Differences(round[i].Input, output), ReferenceEquals(other, round[i]))));
                }
            }
        }

        _likelihoods = [.. pairs[0].Differences.Select((_, index) => Likelihood([.. pairs.Select(pair => (pair.Differences[index], pair.SameJob))]))];
        _classifier = new([.. pairs.Select(pair => new LabelledTrial(Describe(pair.Differences), pair.SameJob))]);
    }

    /// <summary>The first, mean and last time of a box's misses, its writes and its successful reads.</summary>
    public static float[] TimesOf(IEnumerable<Glimpse> uses) =>
        [.. InsideFeatures.BoxUses.SelectMany(kind => InsideFeatures.Spread(uses.Where(use => use.Kind == kind).Select(use => (float)use.Time.TotalSeconds)))];

    /// <summary>For each job's input, the job whose output box it picks. Each output's odds are shared among the inputs first.</summary>
    public IEnumerable<int> Link(TimedJob[] round)
    {
        (int Owner, double[] Odds)[] outputs = [.. round.SelectMany((job, owner) => job.Outputs.Select(output =>
        {
            double[] odds = [.. round.Select(other => Math.Exp(_classifier.LogOdds(Describe(Differences(other.Input, output)))))];
            double sum = odds.Sum();
            return (owner, Array.ConvertAll(odds, value => value / sum));
        }))];
        return round.Select((_, job) => outputs.MaxBy(output => output.Odds[job]).Owner);
    }

    private static float[] Differences(float[] input, float[] output) => [.. input.SelectMany(earlier => output.Select(later => later - earlier))];

    /// <summary>A difference that does not exist, as for a box that was never missed, has the last bin to itself.</summary>
    private static int BinOf(float[] edges, float value) => float.IsNaN(value) ? Bins : edges.Count(edge => edge < value);

    private static (float[] Edges, float[] LogRatios) Likelihood((float Value, bool SameJob)[] samples)
    {
        float[] sorted = [.. samples.Select(sample => sample.Value).Where(float.IsFinite).DefaultIfEmpty().Order()];
        float[] edges = [.. Enumerable.Range(1, Bins - 1).Select(bin => sorted[bin * sorted.Length / Bins])];
        ILookup<int, bool> bins = samples.ToLookup(sample => BinOf(edges, sample.Value), sample => sample.SameJob);
        return (edges, [.. Enumerable.Range(0, Bins + 1).Select(bin => MathF.Log((bins[bin].Count(same => same) + 1f) / (bins[bin].Count(same => !same) + 1f)))]);
    }

    private Features Describe(float[] differences) =>
        new() { ["ratios"] = [.. _likelihoods.Zip(differences, (likelihood, value) => likelihood.LogRatios[BinOf(likelihood.Edges, value)])] };
}
