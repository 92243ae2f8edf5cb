using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>Likelihoods from the <see cref="PacketTracer"/>: where each client's packets went, and who sent those known to be real.</summary>
internal static class TraceFeatures
{
    /// <summary>Added to a chance before its logarithm is taken: the tracer may be wrong, and a real packet may be a third party's.</summary>
    private static readonly double[] Doubts = [0.003, 0.03, 0.3];

    /// <summary>Room for the latency of the five links to a service.</summary>
    private static readonly TimeSpan Latency = TimeSpan.FromMilliseconds(6);

    public static void Add(Features features, AuditView view)
    {
        List<Clue> clues = [.. Clues(view)];
        Dictionary<(string, TimeSpan), double> followed = [];
        foreach (Clue clue in clues)
        {
            clue.Arrivals.ForEach(arrival => followed[arrival] = Math.Max(followed.GetValueOrDefault(arrival), 1.0 / clue.Arrivals.Count));
        }

        PacketTracer tracer = new(view, (courier, time) => followed.GetValueOrDefault((courier.Name, time)));
        AddSpread(features, view, tracer);
        (float[] first, float[] second) = (StorageRuns(view, tracer, visit => visit.First), StorageRuns(view, tracer, visit => visit.Second));
        features["runs to storage"] = [.. first, .. second, .. first.Zip(second, (one, other) => one - other)];
        if (clues.Count == 0)
        {
            return;
        }

        ILookup<(string, TimeSpan), ServiceVisit> visits = tracer.Visits.ToLookup(visit => (visit.Courier.Name, visit.Time));
        foreach (IGrouping<string, Clue> kind in clues.GroupBy(clue => clue.Kind))
        {
            ServiceVisit[][] candidates = [.. kind.Select(clue => clue.Arrivals.SelectMany(arrival => visits[arrival]).ToArray()).Where(found => found.Length > 0)];
            foreach (double doubt in Doubts)
            {
                float[] ratios = [.. candidates.Select(found => (float)Math.Log((found.Average(visit => visit.First) + doubt) / (found.Average(visit => visit.Second) + doubt)))];
                features[$"{kind.Key}: sender, doubt {doubt}"] = [ratios.Sum(), ratios.Take(1).Sum(), ratios.TakeLast(3).Sum()];
            }
        }

        TimeSeries replies = new(view.Window);
        tracer.Deliveries.ForEach(reply => replies.Add(reply.Time, reply.Chance * reply.Client.Side));
        features["replies to real requests"] = replies.Stretches();
    }

    /// <summary>The score test for a sender whose packets do not divide between the two kinds of courier as published.</summary>
    private static void AddSpread(Features features, AuditView view, PacketTracer tracer)
    {
        (TimeSeries all, TimeSeries first, TimeSeries second, TimeSeries apart) = (new(view.Window), new(view.Window), new(view.Window), new(view.Window));
        foreach (ServiceVisit visit in tracer.Visits)
        {
            double surprise = (visit.Courier.Role == NodeRole.StorageCourier ? 1 : 0) - view.Directory.Parameters.StorageShare;
            all.Add(visit.Time, surprise);
            first.Add(visit.Time, surprise * visit.First);
            second.Add(visit.Time, surprise * visit.Second);
            apart.Add(visit.Time, surprise * (visit.First - visit.Second));
        }

        (features["spread of all"], features["spread of the first"]) = (all.Stretches(), first.Stretches());
        (features["spread of the second"], features["spreads apart"]) = (second.Stretches(), apart.Stretches());
    }

    /// <summary>
    /// The log-likelihood ratio of a client's best run of packets that all went to storage couriers: the best one that spans the
    /// middle of each tenth of the window, and then the best of those.
    /// </summary>
    private static float[] StorageRuns(AuditView view, PacketTracer tracer, Func<ServiceVisit, double> isTheClients)
    {
        const double Trust = 0.97;
        double gain = (1 / view.Directory.Parameters.StorageShare) - 1;
        List<double> sums = [0];
        foreach (ServiceVisit visit in tracer.Visits)
        {
            sums.Add(sums[^1] + Math.Log(1 + (Trust * isTheClients(visit) * (visit.Courier.Role == NodeRole.StorageCourier ? gain : -1))));
        }

        float[] runs = [.. Enumerable.Range(0, 10)
            .Select(tenth => tracer.Visits.Count(visit => visit.Time < view.Window * (tenth + 0.5) / 10))
            .Select(before => (float)(sums.Skip(before).Max() - sums.Take(before + 1).Min()))];
        return [.. runs, runs.Max()];
    }

    private static IEnumerable<Clue> Clues(AuditView view)
    {
        ILookup<GlimpseKind, Glimpse> kinds = view.Glimpses.ToLookup(glimpse => glimpse.Kind);
        foreach (Glimpse request in kinds[GlimpseKind.Ticket].Concat(kinds[GlimpseKind.Envelope]))
        {
            if (!kinds[GlimpseKind.OwnEnvelope].Any(own => IsWithin(request.Time, own.Due, Latency)))
            {
                yield return new(request.Kind.ToString(), [(request.Node.Name, request.Time)]);
            }
        }

        // A replica knows the client's requests as the write of the first box and the reads of the others. It knows their
        // arrivals only to within the slots that they waited for, and from which courier a lane then came.
        TimeSpan slot = view.Directory.Parameters.StorageSlot + TimeSpan.FromMilliseconds(2);
        Id32? input = kinds[GlimpseKind.Write].FirstOrDefault()?.Box;
        List<Glimpse> lanes = [.. kinds[GlimpseKind.Relay].Where(lane => lane.Node.Role == NodeRole.Replica)];
        ILookup<string, TimeSpan> arrivals = view.Links.Where(link => lanes.Count > 0 && link is { Kind: LinkKind.Mix, To.Role: NodeRole.StorageCourier })
            .SelectMany(link => link.Frames, (link, frame) => (link.To.Name, frame.Arrived)).ToLookup(arrival => arrival.Name, arrival => arrival.Arrived);
        Glimpse? previous = null;
        foreach (Glimpse use in view.Glimpses.Where(use => use.Kind >= GlimpseKind.Missing && (use.Box == input) == (use.Kind == GlimpseKind.Write)))
        {
            bool isSecondHolder = previous?.Box == use.Box && previous.Node != use.Node && IsWithin(use.Time, previous.Time, slot);
            previous = isSecondHolder ? null : use;
            if (!isSecondHolder)
            {
                yield return new("box", [.. lanes.Where(lane => IsWithin(use.Time, lane.Time, slot))
                    .SelectMany(lane => arrivals[lane.Peer!.Name].Where(time => IsWithin(lane.Time, time, slot)).Select(time => (lane.Peer!.Name, time))).Distinct()]);
            }
        }
    }

    private static bool IsWithin(TimeSpan time, TimeSpan from, TimeSpan length) => time >= from && time <= from + length;

    /// <summary>A request that is known to be real, and the arrivals at couriers of which it is one.</summary>
    private sealed record Clue(string Kind, List<(string Courier, TimeSpan Time)> Arrivals);
}
