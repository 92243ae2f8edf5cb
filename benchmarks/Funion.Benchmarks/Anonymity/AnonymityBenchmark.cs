using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.TestKit;

namespace Funion.Benchmarks;

/// <summary>The five games with their controls, the colluding pairs, and what timing tells the storage nodes. See docs/anonymity.md.</summary>
internal sealed class AnonymityBenchmark : IBenchmark
{
    private const int RealCipherTrials = 8;
    private static readonly AuditRuns AsBuilt = new(Teaching: 2, Scored: 8, TrialsEach: 125);
    private static readonly AuditRuns Planted = new(Teaching: 2, Scored: 4, TrialsEach: 75);
    private static readonly AuditRuns Control = new(Teaching: 1, Scored: 1, TrialsEach: 70);

    /// <summary>That control shows only in the statistics of many packets, which takes longer to learn and to measure.</summary>
    private static readonly AuditRuns SubtleControl = new(Teaching: 2, Scored: 2, TrialsEach: 75);
    private static readonly AuditRuns Colluding = new(Teaching: 1, Scored: 3, TrialsEach: 80);
    private static readonly (int Jobs, AuditRuns Runs)[] Crowds = [(1, new(1, 1, 70)), (10, new(2, 2, 15)), (100, new(2, 4, 1))];
    private static readonly string[] Parts = [.. AuditGames.All.Select(game => game.Name), "collusion", "timing_links"];
    private double _scale;
    private int _seed;

    public string Name => "anonymity";

    public async Task<JsonObject> RunAsync(string[] options)
    {
        BenchmarkOptions given = new(options, "--percent N", "--only PART", "--seed N", "--plot FILE");
        (_scale, _seed, string? only) = (given.Count("--percent", 100) / 100.0, given.Count("--seed", 1), given.Text("--only"));
        if (only is not null && !Parts.Contains(only))
        {
            throw new FunionException(FunionError.InvalidInput, $"--only takes one of {string.Join(", ", Parts)}.");
        }

        string? plot = given.Text("--plot");
        if (plot is not null && !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(plot))))
        {
            throw new FunionException(FunionError.InvalidInput, $"The folder of {plot} does not exist. Create it, or give --plot another file.");
        }

        bool Wanted(string part) => only is null || only == part;
        JsonArray games = [.. AuditGames.All.Where(game => Wanted(game.Name)).Select(Play)];
        JsonObject figures = new()
        {
            ["seed"] = _seed,
            ["games"] = games,
            ["collusion"] = new JsonArray(Wanted("collusion") ? [.. Collude()] : []),
            ["timing_links"] = new JsonArray(Wanted("timing_links") ? [.. Crowds.Select(crowd => Link(crowd.Jobs, crowd.Runs))] : []),
            ["cpu_seconds"] = Math.Round(Environment.CpuUsage.TotalTime.TotalSeconds),
        };
        if (plot is not null)
        {
            await File.WriteAllTextAsync(plot, AccuracyPlot.Draw(games));
        }

        return figures;
    }

    private static JsonObject Describe(GuessScore score, string? name = null)
    {
        JsonObject described = name is null ? [] : new() { ["name"] = name };
        described["trials"] = score.Trials;
        described["accuracy"] = Math.Round(score.Accuracy, 4);
        described["interval"] = new JsonArray(Math.Round(score.Interval.Low, 4), Math.Round(score.Interval.High, 4));
        return described;
    }

    private static JsonObject Progress(string part, JsonObject figures)
    {
        Console.Error.WriteLine($"{Environment.CpuUsage.TotalTime.TotalSeconds,4:0} CPU s  {part} {figures.ToJsonString()}");
        return figures;
    }

    private JsonObject Play(AuditGame game)
    {
        (GuessScore Score, JsonObject Figures) Arm(Flaw flaw, AuditRuns runs)
        {
            GameOutcome outcome = game.Play(flaw, runs.Scaled(_scale), _seed);
            JsonObject arm = Describe(outcome.Score, flaw == Flaw.None ? game.Name : JsonNamingPolicy.SnakeCaseLower.ConvertName(flaw.ToString()));
            arm["finished_in_window"] = Math.Round(outcome.Finished, 4);
            return (outcome.Score, Progress(game.Name, arm));
        }

        (GuessScore Score, JsonObject Figures)[] controls = [.. game.Controls.Select(flaw => Arm(flaw, flaw == Flaw.NoDestinationFirst ? SubtleControl : Control))];
        (GuessScore plantedScore, JsonObject planted) = Arm(game.Planted, Planted);
        planted["found"] = plantedScore.BeatsChance;
        GuessScore same = game.CheckStandIn((int)Math.Ceiling(RealCipherTrials * _scale), _seed);

        JsonObject figures = Arm(Flaw.None, AsBuilt).Figures;
        figures["control_accuracy"] = Math.Round(controls.Min(control => control.Score.Accuracy), 4);
        figures["controls"] = new JsonArray([.. controls.Select(control => control.Figures)]);
        figures["planted_leak"] = planted;
        figures["real_cipher"] = Progress(game.Name, new() { ["trials"] = same.Trials, ["identical_views"] = same.Right });
        return figures;
    }

    private IEnumerable<JsonObject> Collude()
    {
        Exposure[] exposures = Collusion.Expose(_seed);
        GuessScore[] amongTwo = Collusion.NameTheSender(2, Colluding.Scaled(_scale), _seed);
        GuessScore[] amongTwenty = Collusion.NameTheSender(20, Colluding.Scaled(_scale), _seed);
        return Collusion.Pairs.Select((pair, i) => Progress("collusion", new()
        {
            ["pair"] = pair.Name,
            ["prompts"] = exposures[i].Prompts,
            ["box_ids"] = exposures[i].BoxIds,
            ["input_output_links"] = exposures[i].InputOutputLinks,
            ["sender_with_2_online"] = Describe(amongTwo[i]),
            ["sender_with_20_online"] = Describe(amongTwenty[i]),
        }));
    }

    private JsonObject Link(int jobs, AuditRuns runs)
    {
        CrowdOutcome outcome = Crowd.Measure(jobs, runs.Scaled(_scale), _seed);
        return Progress("timing_links", new()
        {
            ["jobs"] = jobs,
            ["input_to_output"] = Describe(outcome.Linked),
            ["chance"] = Math.Round(outcome.Chance, 4),
            ["read_or_write"] = Describe(outcome.ReadOrWrite),
        });
    }
}
