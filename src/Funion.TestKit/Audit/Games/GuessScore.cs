namespace Funion.TestKit;

/// <summary>How many guesses were right.</summary>
internal readonly record struct GuessScore(int Right, int Trials)
{
    public double Accuracy => (double)Right / Trials;

    /// <summary>Wilson's 95% interval.</summary>
    public (double Low, double High) Interval
    {
        get
        {
            const double Z = 1.96;
            double middle = (Right + (Z * Z / 2)) / (Trials + (Z * Z));
            double half = Z * Math.Sqrt((Right * (1 - Accuracy)) + (Z * Z / 4)) / (Trials + (Z * Z));
            return (Math.Max(0, middle - half), Math.Min(1, middle + half));
        }
    }

    /// <summary>Whether a coin would do as well less than once in a thousand times.</summary>
    public bool BeatsChance => Right - 0.5 - (Trials / 2.0) > 3.09 * Math.Sqrt(Trials) / 2;

    public static GuessScore Of(IEnumerable<bool> guessesAreRight) =>
        guessesAreRight.Aggregate(default(GuessScore), (score, right) => new(score.Right + (right ? 1 : 0), score.Trials + 1));

    /// <summary>
    /// The first runs only teach. Each later one is guessed by a classifier fitted on all the runs before it, so no guess has
    /// seen its own coin, and with nothing to find the score is exactly binomial.
    /// </summary>
    public static GuessScore InTurn(IReadOnlyList<IReadOnlyList<LabelledTrial>> runs, int teaching) => Of(
        AuditRuns.InParallel(runs.Count - teaching, i =>
        {
            Classifier classifier = new([.. runs.Take(teaching + i).SelectMany(run => run)]);
            return runs[teaching + i].Select(trial => classifier.LogOdds(trial.Features) > 0 == trial.Secret).ToArray();
        }).SelectMany(guesses => guesses));
}
