using System.Numerics;

namespace Funion.TestKit;

internal readonly record struct LabelledTrial(Features Features, bool Secret);

/// <summary>
/// Logistic regression that picks its few terms from thousands, one at a time, by a score test on what is still unexplained.
/// Each feature is offered three ways: itself, its distance from its mean, and its side of the mean.
/// </summary>
internal sealed class Classifier
{
    private const int MostTerms = 16;

    /// <summary>In standard deviations; about what the luckiest of a few thousand useless terms reaches. The first term is taken anyway.</summary>
    private const double Convincing = 3.6;
    private const double Ridge = 0.5;
    private readonly List<Term> _terms = [];
    private double[] _weights = [0];

    public Classifier(IReadOnlyList<LabelledTrial> trials)
    {
        List<(Term Term, float[] Values)> candidates = [.. Candidates(trials)];
        List<float[]> columns = [[.. trials.Select(_ => 1f)]];
        float[] residuals = Refit(columns, trials);
        while (_terms.Count < Math.Min(MostTerms, candidates.Count))
        {
            (Term term, float[] values) = candidates.MaxBy(candidate => Evidence(candidate.Values, residuals));
            if (_terms.Count > 0 && Evidence(values, residuals) < Convincing)
            {
                break;
            }

            _terms.Add(term);
            columns.Add(values);
            _weights = [.. _weights, 0];
            residuals = Refit(columns, trials);
        }
    }

    private enum Shape
    {
        Itself,
        Distance,
        Side,
    }

    /// <summary>The log of the odds that the secret is true.</summary>
    public double LogOdds(Features features) => _weights[0]
        + _terms.Select((term, i) => _weights[i + 1] * term.Of(features.GetValueOrDefault(term.Group)?[term.Index] ?? 0)).Sum();

    private static IEnumerable<(Term, float[])> Candidates(IReadOnlyList<LabelledTrial> trials)
    {
        float[] raw = new float[trials.Count];
        foreach (string group in trials.SelectMany(trial => trial.Features.Keys).Distinct().Order(StringComparer.Ordinal))
        {
            float[]?[] rows = [.. trials.Select(trial => trial.Features.GetValueOrDefault(group))];
            for (int index = 0, count = rows.First(row => row is not null)!.Length; index < count; index++)
            {
                for (int i = 0; i < raw.Length; i++)
                {
                    raw[i] = rows[i]?[index] ?? 0;
                }

                (double mean, double deviation) = Moments(raw);
                for (Shape shape = Shape.Itself; deviation > 0 && shape <= Shape.Side; shape++)
                {
                    Term term = new(group, index, shape, mean, 0, 1);
                    (double centre, double scale) = Moments(term.Of(raw));
                    if (scale > 0)
                    {
                        term = term with { Centre = centre, Factor = 1 / scale };
                        yield return (term, term.Of(raw));
                    }
                }
            }
        }
    }

    private static (double Mean, double Deviation) Moments(float[] values)
    {
        double sum = 0, squares = 0, count = 0;
        foreach (float value in values)
        {
            (sum, count) = float.IsNaN(value) ? (sum, count) : (sum + value, count + 1);
        }

        double mean = sum / Math.Max(1, count);
        foreach (float value in values)
        {
            squares += float.IsNaN(value) ? 0 : (value - mean) * (value - mean);
        }

        return (mean, Math.Sqrt(squares / Math.Max(1, count)));
    }

    /// <summary>The score over its own standard error, so that a term cannot shine by one wild value.</summary>
    private static double Evidence(float[] values, float[] residuals)
    {
        (Vector<float> sums, Vector<float> squares, int i) = (default, default, 0);
        for (; i <= values.Length - Vector<float>.Count; i += Vector<float>.Count)
        {
            Vector<float> product = new Vector<float>(values, i) * new Vector<float>(residuals, i);
            (sums, squares) = (sums + product, squares + (product * product));
        }

        (double sum, double square) = (Vector.Sum(sums), Vector.Sum(squares) + 1e-6);
        for (; i < values.Length; i++)
        {
            (sum, square) = (sum + (values[i] * residuals[i]), square + Math.Pow(values[i] * residuals[i], 2));
        }

        return Math.Abs(sum) / Math.Sqrt(square);
    }

    /// <summary>Newton's method, one weight at a time. Returns what is left unexplained in each trial.</summary>
    private float[] Refit(List<float[]> columns, IReadOnlyList<LabelledTrial> trials)
    {
        double[] odds = [.. trials.Select((_, i) => columns.Select((column, j) => _weights[j] * column[i]).Sum())];
        double[] secrets = [.. trials.Select(trial => trial.Secret ? 1.0 : 0)];
        for (double moved = 1, rounds = 0; moved > 1e-3 && rounds < 100; rounds++)
        {
            moved = 0;
            for (int j = 0; j < columns.Count; j++)
            {
                (float[] column, double slope, double curve) = (columns[j], -Ridge * _weights[j], Ridge);
                for (int i = 0; i < odds.Length; i++)
                {
                    double chance = Chance(odds[i]);
                    (slope, curve) = (slope + ((secrets[i] - chance) * column[i]), curve + (chance * (1 - chance) * column[i] * column[i]));
                }

                double step = Math.Clamp(slope / curve, -1, 1);
                (_weights[j], moved) = (_weights[j] + step, Math.Max(moved, Math.Abs(step)));
                for (int i = 0; i < odds.Length; i++)
                {
                    odds[i] += step * column[i];
                }
            }
        }

        return [.. odds.Select((value, i) => (float)(secrets[i] - Chance(value)))];
    }

    private static double Chance(double logOdds) => 1 / (1 + Math.Exp(-logOdds));

    /// <summary>One feature in one shape, standardized. A value that is not a number counts as the mean.</summary>
    private sealed record Term(string Group, int Index, Shape Shape, double Mean, double Centre, double Factor)
    {
        public float Of(float value)
        {
            double off = float.IsNaN(value) ? 0 : value - Mean;
            return (float)(((Shape == Shape.Itself ? off : Shape == Shape.Distance ? Math.Abs(off) : off > 0 ? 1 : 0) - Centre) * Factor);
        }

        public float[] Of(float[] values)
        {
            float[] shaped = new float[values.Length];
            for (int i = 0; i < values.Length; i++)
            {
                shaped[i] = Of(values[i]);
            }

            return shaped;
        }
    }
}
