using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.Protocol;

namespace Funion.Inference.Tests;

internal sealed record ModelCase(int[] InputIds, float[] LastLogits, int[] GreedyIds);

/// <summary>The models that tests run, and the ways to run them.</summary>
internal static class Fixtures
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public static readonly SamplingOptions Greedy = new() { Temperature = 0 };

    private static readonly JsonSerializerOptions SnakeCase = new() { PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower };

    public static string Toy { get; } = Path.Combine(AppContext.BaseDirectory, "models", "funion-toy");

    /// <summary>Every folder with a config under the given one. Without test data, one name, so that the theory can skip or fail.</summary>
    public static string[] Folders(string under) => Directory.Exists(Shared(under))
        ? [.. Directory.GetDirectories(Shared(under)).Where(folder => File.Exists(Path.Combine(folder, "config.json"))).Select(Path.GetFileName)]
        : ["absent"];

    public static string Shared(string name) => Path.Combine(Needs.Shared, "models", name);

    public static ModelCase[] Cases(string name) =>
        JsonNode.Parse(File.ReadAllText(Path.Combine(Shared(name), "expected.json")))["cases"].Deserialize<ModelCase[]>(SnakeCase);

    public static TempFolder Copy(string folder, Action<JsonObject> editConfig = null)
    {
        var copy = new TempFolder();
        foreach (var file in Directory.GetFiles(folder))
        {
            File.WriteAllBytes(copy[Path.GetFileName(file)], File.ReadAllBytes(file));
        }

        var config = JsonNode.Parse(File.ReadAllText(copy["config.json"])).AsObject();
        editConfig?.Invoke(config);
        File.WriteAllText(copy["config.json"], config.ToJsonString());
        return copy;
    }

    /// <summary>A copy whose answers end only at their token limit.</summary>
    public static TempFolder Endless(string folder)
    {
        var copy = Copy(folder, config => config.Remove("eos_token_id"));
        File.Delete(copy["generation_config.json"]);
        return copy;
    }

    public static Task<InferenceOutput> Ask(this IInferenceEngine engine, InferenceInput input, double seconds = 60)
    {
        var answer = new TaskCompletionSource<InferenceOutput>(TaskCreationOptions.RunContinuationsAsynchronously);
        engine.Submit(input, TimeSpan.FromSeconds(seconds), answer.SetResult);
        return answer.Task.WaitAsync(Patience);
    }

    public static async Task<TextOutput> Complete(this IInferenceEngine engine, int[] prompt, int maxTokens, SamplingOptions sampling = null) =>
        Assert.IsType<TextOutput>(await engine.Ask(new TextInput(prompt, maxTokens, sampling ?? Greedy)));

    /// <summary>The logits after each prompt, with all of them in one scheduler.</summary>
    public static float[][] Logits(this LlamaModel model, params int[][] prompts)
    {
        var scheduler = new Scheduler(model.Plan.MaxJobs, model.Plan.CacheTokens, model.Plan.ChunkTokens);
        var sequences = prompts.Select(prompt => new Sequence(new(prompt, 8, Greedy), default)).ToList();
        var results = new float[prompts.Length][];
        sequences.ForEach(scheduler.Add);
        while (results.Contains(null))
        {
            var step = scheduler.Next();
            model.Forward(step.Segments, (segment, logits) =>
            {
                var sequence = step.Sequences[segment];
                results[sequences.IndexOf(sequence)] ??= logits.ToArray();
                if (sequence.Advance(logits, []) is not null)
                {
                    scheduler.Remove(sequence);
                }
            });
        }

        return results;
    }

    public static float Error(float[] expected, float[] actual)
    {
        Assert.Equal(expected.Length, actual.Length);
        return expected.Zip(actual, (one, other) => Math.Abs(one - other)).Aggregate(Math.Max);
    }
}
