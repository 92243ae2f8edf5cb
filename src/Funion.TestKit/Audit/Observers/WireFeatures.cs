using System.Runtime.InteropServices;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>Each link by itself: how many frames and how large, when, and in what rhythm. Then one client's links against the other's.</summary>
internal static class WireFeatures
{
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(20);

    public static void Add(Features features, AuditView view)
    {
        foreach (LinkTrace link in view.Links)
        {
            ReadOnlySpan<TracedFrame> frames = CollectionsMarshal.AsSpan(link.Frames);
            (TimeSeries count, TimeSeries lacking) = (new(view.Window), new(view.Window));
            (int smallest, int largest) = (int.MaxValue, 0);
            foreach (TracedFrame frame in frames)
            {
                count.Add(frame.Arrived);
                (smallest, largest) = (Math.Min(smallest, frame.Size), Math.Max(largest, frame.Size));
            }

            features[$"{link.Name}: frames"] = count.Stretches();
            features[$"{link.Name}: sizes"] = [smallest, largest, largest - smallest];
            features[$"{link.Name}: rhythm"] = Rhythm(frames, link.Kind == LinkKind.Storage ? view.Directory.Parameters.StorageSlot : null);
            if (smallest < largest)
            {
                link.Frames.ForEach(frame => lacking.Add(frame.Arrived, largest - frame.Size));
                features[$"{link.Name}: bytes below the largest"] = lacking.Stretches();
            }
        }

        features["frames from the clients, apart"] = Apart(view, link => link.From);
        features["frames to the clients, apart"] = Apart(view, link => link.To);
    }

    private static float[] Apart(AuditView view, Func<LinkTrace, AuditParty> end)
    {
        TimeSeries apart = new(view.Window);
        foreach (LinkTrace link in view.Links)
        {
            if (end(link).Side is not 0 and int side)
            {
                link.Frames.ForEach(frame => apart.Add(frame.Arrived, side));
            }
        }

        return apart.Stretches();
    }

    /// <summary>A storage link's gaps should all be one slot. Any other link's should be exponential and independent.</summary>
    private static float[] Rhythm(ReadOnlySpan<TracedFrame> frames, TimeSpan? slot)
    {
        double least = double.MaxValue, most = 0, squares = 0, logs = 0, products = 0, bursts = 0, offBeat = 0, previous = 0;
        for (int i = 1; i < frames.Length; i++)
        {
            TimeSpan time = frames[i].Arrived - frames[i - 1].Arrived;
            double gap = time.Ticks * 1e-7;
            (least, most, squares, products, previous) = (Math.Min(least, gap), Math.Max(most, gap), squares + (gap * gap), products + (gap * previous), gap);
            logs += slot is null ? Math.Log(Math.Abs(gap) + 1e-4) : 0;
            bursts += time < Burst ? 1 : 0;
            offBeat += time == slot ? 0 : 1;
        }

        int gaps = Math.Max(1, frames.Length - 1);
        double[] rhythm =
        [
            frames[0].Arrived.TotalSeconds, frames[^1].Arrived.TotalSeconds, Math.Min(least, most), most, squares / gaps, logs / gaps, products / gaps, bursts, offBeat,
        ];
        return Array.ConvertAll(rhythm, value => (float)value);
    }
}
