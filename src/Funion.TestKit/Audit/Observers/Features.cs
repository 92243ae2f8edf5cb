namespace Funion.TestKit;

/// <summary>Numbers drawn from one view, in named groups. A group that a view lacks counts as zeros.</summary>
internal sealed class Features : Dictionary<string, float[]>
{
    /// <summary>All that the observer of the five games works from.</summary>
    public static Features Of(AuditView view)
    {
        Features features = [];
        WireFeatures.Add(features, view);
        InsideFeatures.Add(features, view);
        TraceFeatures.Add(features, view);
        return features;
    }
}

/// <summary>Sums values over time, for every stretch between two tenths of a window, since nobody knows where a leak lies.</summary>
internal sealed class TimeSeries(TimeSpan window)
{
    private const int Bins = 10;
    private readonly double[] _bins = new double[Bins];
    private readonly double _binsPerTick = (double)Bins / window.Ticks;

    public void Add(TimeSpan time, double value = 1) => _bins[Math.Clamp((int)(time.Ticks * _binsPerTick), 0, Bins - 1)] += value;

    public float[] Stretches()
    {
        float[] sums = new float[Bins * (Bins + 1) / 2];
        for (int from = 0, next = 0; from < Bins; from++)
        {
            double sum = 0;
            for (int to = from; to < Bins; to++)
            {
                sums[next++] = (float)(sum += _bins[to]);
            }
        }

        return sums;
    }
}
