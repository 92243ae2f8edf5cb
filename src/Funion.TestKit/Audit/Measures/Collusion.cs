using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>Colluding nodes: every node of the roles named, on top of the whole wire.</summary>
/// <param name="Name">As the benchmark prints it.</param>
/// <param name="MixLayers">How many layers it holds, from the first.</param>
/// <param name="Roles">Its other nodes.</param>
internal sealed record Coalition(string Name, int MixLayers, params NodeRole[] Roles)
{
    public Vantage Vantage => new(true, party => party.Role is { } role && (role == NodeRole.Mix ? party.Layer < MixLayers : Roles.Contains(role)));
}

/// <summary>What a coalition found in all the bytes that its nodes could read, each as a share of what there was.</summary>
internal readonly record struct Exposure(double Prompts, double BoxIds, double InputOutputLinks);

/// <summary>What the paper's eight colluding pairs learn, in the demo's network.</summary>
internal static class Collusion
{
    private const int ExposedJobs = 4;
    private static readonly JobShape Job = new(1, 1, 1);
    private static readonly Vantage Everything = new(true, party => party.Role is not null);

    /// <summary>The paper's fifth pair has two forms, and leaves one mix layer honest.</summary>
    public static IReadOnlyList<Coalition> Pairs { get; } =
    [
        new("gateways + all mix layers", 3, NodeRole.Gateway),
        new("gateways + storage couriers", 0, NodeRole.Gateway, NodeRole.StorageCourier),
        new("gateways + compute couriers", 0, NodeRole.Gateway, NodeRole.ComputeCourier),
        new("gateways + replicas", 0, NodeRole.Gateway, NodeRole.Replica),
        new("two mix layers + storage couriers", 2, NodeRole.StorageCourier),
        new("two mix layers + replicas", 2, NodeRole.Replica),
        new("storage couriers + compute couriers", 0, NodeRole.StorageCourier, NodeRole.ComputeCourier),
        new("compute couriers + replicas", 0, NodeRole.ComputeCourier, NodeRole.Replica),
        new("replicas for both contexts", 0, NodeRole.Replica),
    ];

    /// <summary>For each pair, the sender game: which of two suspects ran the only job, while any other clients send cover.</summary>
    public static GuessScore[] NameTheSender(int clients, AuditRuns runs, long seed)
    {
        AuditGame game = new(
            "collusion", new(AuditGames.Demo, clients, Everything, TimeSpan.FromSeconds(13)), stage => first => stage.Submit(first ? 0 : 1, Job), [], Flaw.None);
        LabelledTrial[][][] played = runs.Play(seed, $"collusion among {clients}", runSeed => game.Run(Flaw.None, runSeed, runs.TrialsEach)
            .Select(trial => Pairs.Select(pair => new LabelledTrial(Traced(trial.View.From(pair.Vantage)), trial.Secret)).ToArray()).ToArray());
        return [.. Pairs.Select((_, i) => GuessScore.InTurn([.. played.Select(run => run.Select(trial => trial[i]).ToArray())], runs.Teaching))];
    }

    /// <summary>For each pair, under the real ciphers: searches its nodes' bytes for a marker in each prompt and for each stored Box-ID.</summary>
    public static Exposure[] Expose(long seed)
    {
        using AuditStage stage = new(new(AuditGames.Demo with { Ciphers = CipherSuite.Real }, ExposedJobs, Everything, TimeSpan.FromSeconds(14)), Flaw.None, seed);
        List<(AuditParty Node, byte[] Bytes)> read = [];
        List<(AuditParty Node, JobBoxes Boxes)> tickets = [];
        int[][] markers = [.. Enumerable.Range(0, ExposedJobs).Select(_ => Enumerable.Range(0, 6).Select(_ => stage.Random.Below(1 << 24)).ToArray())];
        stage.Reads = (node, bytes) => Keep(read, node, bytes.ToArray());
        stage.TicketOpened = (node, ticket) => Keep(tickets, node, Referee.BoxesOf(ticket));
        AuditView view = stage.Trial(() => Enumerable.Range(0, ExposedJobs).ToList().ForEach(client => stage.Submit(client, Job, markers[client])));

        HashSet<Id32> stored = [.. view.Glimpses.Where(use => use.Kind == GlimpseKind.Write).Select(use => use.Box)];
        return [.. Pairs.Select(pair => pair.Vantage.Holds).Select(holds =>
        {
            bool Finds(byte[] wanted) => read.Exists(seen => holds(seen.Node) && seen.Bytes.AsSpan().IndexOf(wanted) >= 0);

            // A ticket holds no Box-ID, but its capabilities give them all.
            JobBoxes[] derived = [.. tickets.Where(ticket => holds(ticket.Node)).Select(ticket => ticket.Boxes)];
            return new Exposure(
                markers.Average(marker => Finds([.. marker.SelectMany(token => BitConverter.GetBytes(token)[..3])]) ? 1 : 0),
                stored.Average(box => derived.Any(job => job.Input.Contains(box) || job.Output.Contains(box)) || Finds(box.ToArray()) ? 1 : 0),
                (double)derived.Count(job => stored.IsSupersetOf([.. job.Input, .. job.Output])) / ExposedJobs);
        })];

        void Keep<T>(List<(AuditParty, T)> list, string node, T item)
        {
            if (stage.Recorder is { } recorder)
            {
                list.Add((recorder.Find(node).Party, item));
            }
        }
    }

    /// <summary>The features of single links say nothing of the sender, as its game shows, and here would only add noise.</summary>
    private static Features Traced(AuditView view)
    {
        Features features = [];
        TraceFeatures.Add(features, view);
        return features;
    }
}
