namespace Funion.Benchmarks;

internal static class Samples
{
    public static double Percentile(this IReadOnlyCollection<double> samples, double share) =>
        samples.Order().ElementAt(Math.Clamp((int)Math.Ceiling(share * samples.Count) - 1, 0, samples.Count - 1));

    /// <summary>Half the width of the mean's 95% confidence interval.</summary>
    public static double MeanError(this IReadOnlyCollection<double> samples)
    {
        double mean = samples.Average();
        return 1.96 * Math.Sqrt(samples.Sum(sample => (sample - mean) * (sample - mean)) / (samples.Count - 1) / samples.Count);
    }

    public static double Rounded(this double value) => Math.Round(value, 2);
}
