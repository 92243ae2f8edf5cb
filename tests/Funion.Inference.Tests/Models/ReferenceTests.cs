using System.Globalization;
using System.Text.RegularExpressions;

namespace Funion.Inference.Tests;

/// <summary>Compares with answers that other implementations gave.</summary>
[Trait("Category", "Models")]
public class ReferenceTests
{
    private const float Tolerance = 1e-3f;

    /// <summary>Each model with the CPU's fused kernels, and with the operations that a GPU runs.</summary>
    public static IEnumerable<object[]> Models => Fixtures.Folders("").SelectMany<string, object[]>(name => [[name, true], [name, false]]);

    public static TheoryData<string> Configs => [.. Fixtures.Folders("configs")];

    [SharedTheory]
    [MemberData(nameof(Models))]
    public void Logits_match_alone(string name, bool fused)
    {
        using var model = LlamaModel.Load(Fixtures.Shared(name), new() { FusedKernels = fused, ChunkTokens = 512, Threads = 2 });
        Assert.All(Fixtures.Cases(name), each => Assert.InRange(Fixtures.Error(each.LastLogits, model.Logits(each.InputIds)[0]), 0, Tolerance));
    }

    [SharedTheory]
    [MemberData(nameof(Models))]
    public void Logits_match_in_a_batch_of_chunks_and_decoding_jobs(string name, bool fused)
    {
        var cases = Fixtures.Cases(name);
        using var model = LlamaModel.Load(Fixtures.Shared(name), new() { FusedKernels = fused, ChunkTokens = 19 });
        var logits = model.Logits([.. cases.Select(each => each.InputIds)]);
        Assert.All(cases, (each, at) => Assert.InRange(Fixtures.Error(each.LastLogits, logits[at]), 0, Tolerance));
    }

    [SharedTheory]
    [MemberData(nameof(Models))]
    public async Task Greedy_ids_match_alone_and_in_a_mixed_batch(string name, bool fused)
    {
        // The cache is too small for all at once, so jobs join, leave and are moved while others run.
        var cases = Fixtures.Cases(name);
        using var folder = Fixtures.Endless(Fixtures.Shared(name));
        using var engine = TorchEngine.Load(folder.Path, new() { FusedKernels = fused, ChunkTokens = 24, CacheTokens = 450, MaxJobs = 6 });
        foreach (var each in cases)
        {
            Assert.Equal(each.GreedyIds, (await engine.Complete(each.InputIds, each.GreedyIds.Length)).Tokens);
        }

        var mixed = cases.Concat(cases).Select((each, at) => (each.InputIds, Expected: each.GreedyIds[..^(at * 7 % 23)])).ToArray();
        var answers = await Task.WhenAll(mixed.Select(job => engine.Complete(job.InputIds, job.Expected.Length)));
        Assert.Equal(mixed.Select(job => job.Expected), answers.Select(answer => answer.Tokens));
    }

    [SharedTheory]
    [MemberData(nameof(Models))]
    public void Splitting_the_layers_changes_no_logit(string name, bool fused)
    {
        int[][] prompts = [.. Fixtures.Cases(name).Select(each => each.InputIds)];
        using var whole = LlamaModel.Load(Fixtures.Shared(name), new() { FusedKernels = fused });
        using var split = LlamaModel.Load(Fixtures.Shared(name), new() { FusedKernels = fused, Device = "cpu,cpu" });
        Assert.Equal(whole.Logits(prompts), split.Logits(prompts));
        Assert.Equal(whole.Digest, split.Digest);
    }

    [SharedTheory]
    [MemberData(nameof(Models))]
    public void Bf16_and_int8_stay_near(string name, bool fused)
    {
        // Leaving out any feature of these models moves some logit by more than 2.5.
        var cases = Fixtures.Cases(name);
        foreach (var (precision, bound) in new[] { (Precision.Bf16, 0.5f), (Precision.Int8, 1f) })
        {
            using var model = LlamaModel.Load(Fixtures.Shared(name), new() { FusedKernels = fused, Precision = precision, ChunkTokens = 32 });
            var together = model.Logits([.. cases.Select(each => each.InputIds)]);
            Assert.All(cases, (each, at) => Assert.InRange(Fixtures.Error(each.LastLogits, together[at]), Tolerance, bound));
            Assert.All(cases, each => Assert.InRange(Fixtures.Error(each.LastLogits, model.Logits(each.InputIds)[0]), Tolerance, bound));
        }
    }

    [SharedFact]
    public async Task A_story_ends_at_a_stop_id_from_the_generation_config()
    {
        var story = Fixtures.Cases("stories260K").Single(each => each.GreedyIds.Contains(1));
        using var engine = TorchEngine.Load(Fixtures.Shared("stories260K"));
        var answer = await engine.Complete(story.InputIds, 64);
        Assert.True(answer.Stopped);
        Assert.Equal(story.GreedyIds.TakeWhile(id => id != 1), answer.Tokens);
    }

    [SharedTheory]
    [MemberData(nameof(Configs))]
    public void A_published_config_gives_the_stated_count_of_parameters(string name)
    {
        var stated = Regex.Match(File.ReadAllText(Fixtures.Shared("README.md")), $@"\| {Regex.Escape(name)} \| ([\d,]+) \|").Groups[1].Value;
        var folder = Fixtures.Shared($"configs/{name}");
        Assert.Equal(long.Parse(stated, NumberStyles.AllowThousands, CultureInfo.InvariantCulture), ModelConfig.Read(folder).Parameters);
        Assert.NotEmpty(GenerationConfig.Read(folder).StopIds);
    }
}
