namespace Funion.Network.Tests;

/// <summary>Each bound is one that a true sample crosses about once in 20,000 seeds.</summary>
internal static class Statistics
{
    /// <summary>The Kolmogorov–Smirnov test against a stated mean, so a wrong rate fails as a wrong shape does.</summary>
    public static void AssertExponential(IEnumerable<TimeSpan> sample, TimeSpan mean, int atLeast)
    {
        var quantiles = sample.Select(value => 1 - Math.Exp(-(value / mean))).Order().ToList();
        double count = quantiles.Count;
        Assert.True(count >= atLeast, $"Only {count} values.");
        var distance = quantiles.Select((quantile, i) => Math.Max(quantile - (i / count), ((i + 1) / count) - quantile)).Max();
        Assert.True(distance < 2.3 / Math.Sqrt(count), $"{count} values lie {distance:0.000} from an exponential distribution of mean {mean}.");
    }

    /// <summary>Exponential gaps at the rate, none of which says anything of the next.</summary>
    public static void AssertPoisson(IEnumerable<TimeSpan> times, double rate, int atLeast)
    {
        var sorted = times.Order().ToList();
        var gaps = sorted.Zip(sorted.Skip(1), (earlier, later) => later - earlier).ToList();
        AssertExponential(gaps, TimeSpan.FromSeconds(1 / rate), atLeast);
        var isShort = gaps.Select(gap => gap.TotalSeconds < Math.Log(2) / rate).ToList();
        AssertShare(isShort.Zip(isShort.Skip(1), (one, next) => one == next), 0.5, atLeast - 1);
    }

    public static void AssertShare(IEnumerable<bool> sample, double expected, int atLeast)
    {
        var all = sample.ToList();
        Assert.True(all.Count >= atLeast, $"Only {all.Count} values.");
        var margin = 4.1 * Math.Sqrt(expected * (1 - expected) / all.Count);
        Assert.InRange((double)all.Count(hit => hit) / all.Count, expected - margin, expected + margin);
    }
}
