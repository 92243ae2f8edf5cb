using Funion.Crypto;

namespace Funion.TestKit;

/// <summary>What nodes see inside themselves: how much of each kind, its sizes and bytes, and the times between one kind and another.</summary>
internal static class InsideFeatures
{
    private static readonly GlimpseKind[] EnvelopeSteps = [GlimpseKind.Envelope, GlimpseKind.Relay, GlimpseKind.Deliver, GlimpseKind.Delivered, GlimpseKind.Relayed];

    public static IReadOnlyList<GlimpseKind> BoxUses { get; } = [GlimpseKind.Missing, GlimpseKind.Write, GlimpseKind.Found];

    public static void Add(Features features, AuditView view)
    {
        if (view.Glimpses.Count == 0)
        {
            return;
        }

        foreach (IGrouping<(string Node, GlimpseKind Kind), Glimpse> group in view.Glimpses.GroupBy(glimpse => (glimpse.Node.Name, glimpse.Kind)))
        {
            TimeSeries count = new(view.Window);
            foreach (Glimpse glimpse in group)
            {
                count.Add(glimpse.Time);
            }

            features[$"{group.Key}: count"] = count.Stretches();
            features[$"{group.Key}: contents"] =
            [
                .. Spread(group.Select(glimpse => (float)glimpse.Size)), .. Spread(group.Select(glimpse => (float)glimpse.Zeros)),
                .. Spread(group.Select(glimpse => glimpse.Due == default ? 0 : (float)(glimpse.Due - glimpse.Time).TotalSeconds)),
                group.DistinctBy(glimpse => glimpse.Box).Count(),
            ];
        }

        // In a job with one input box, that is the first to be written, and the others are its output.
        ILookup<GlimpseKind, Glimpse> kinds = view.Glimpses.ToLookup(glimpse => glimpse.Kind);
        Id32? input = kinds[GlimpseKind.Write].FirstOrDefault()?.Box;
        IEnumerable<IEnumerable<Glimpse>> phases =
        [
            .. EnvelopeSteps.Select(kind => kinds[kind]),
            .. BoxUses.Select(kind => kinds[kind].Where(use => use.Box == input)),
            .. BoxUses.Select(kind => kinds[kind].Where(use => use.Box != input)),
        ];
        float[] times = [0, .. phases.SelectMany(phase => Spread(phase.Select(glimpse => (float)glimpse.Time.TotalSeconds)))];
        features["times between phases"] = [.. times.SelectMany((earlier, i) => times.Skip(i + 1).Select(later => Between(earlier, later)))];
        features["boxes"] = [.. BoxUses.Select(kind => kinds[kind].DistinctBy(use => use.Box).Count())];
    }

    /// <summary>The least, the mean and the largest; not numbers if there are none.</summary>
    public static float[] Spread(IEnumerable<float> values) =>
        values.ToArray() is { Length: > 0 } all ? [all.Min(), all.Average(), all.Max()] : [float.NaN, float.NaN, float.NaN];

    /// <summary>Rounded to 10 µs, so that equal times stay equal wherever in the window they lie.</summary>
    private static float Between(float earlier, float later) => MathF.Round(later - earlier, 5);
}
