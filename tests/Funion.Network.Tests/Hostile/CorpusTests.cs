using Funion.Fuzz;

namespace Funion.Network.Tests;

/// <summary>Replays what fuzzing found, with no fuzzer. A target throws on any fault.</summary>
public sealed class CorpusTests
{
    private static readonly string Tool = Path.Combine(Needs.Repository, "tools", "Funion.Fuzz");

    public static TheoryData<string> Targets => [.. Target.All.Keys];

    public static TheoryData<string> Corpora => [.. Directory.GetFiles(Path.Combine(Tool, "corpus"), "*.b64").Select(Path.GetFileNameWithoutExtension)];

    public static TheoryData<string> Faults => [.. Directory.GetFiles(Path.Combine(Tool, "faults"), "*.bin").Select(Path.GetFileName)];

    [Theory]
    [MemberData(nameof(Targets))]
    public void The_seeds_are_accepted(string name)
    {
        using var target = Target.All[name]();
        Assert.All(target.Seeds.ToList(), seed => Assert.True(target.Run(seed)));
    }

    [Theory]
    [MemberData(nameof(Corpora))]
    public void The_corpus_causes_no_fault(string name)
    {
        using var target = Target.All[name]();
        var accepted = new List<bool>();
        Assert.All(File.ReadLines(Path.Combine(Tool, "corpus", $"{name}.b64")), line => accepted.Add(target.Run(Convert.FromBase64String(line))));

        // A corpus that a change of format has left behind would test only the first check.
        Assert.Equal([false, true], accepted.Distinct().Order());
    }

    [Theory]
    [MemberData(nameof(Faults))]
    public void An_input_that_once_caused_a_fault_is_refused(string file)
    {
        using var target = Target.All[file.Split('-')[0]]();
        Assert.False(target.Run(File.ReadAllBytes(Path.Combine(Tool, "faults", file))));
    }
}
