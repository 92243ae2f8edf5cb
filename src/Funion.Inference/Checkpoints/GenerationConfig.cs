using Funion.Protocol;

namespace Funion.Inference;

/// <summary>When a model stops, and how its authors would have it sampled.</summary>
internal sealed record GenerationConfig(int[] StopIds, SamplingOptions Sampling)
{
    public const string FileName = "generation_config.json";

    public static GenerationConfig Read(string folder)
    {
        int[] stops = ModelConfig.Json(folder).Ids("eos_token_id");
        string path = Path.Combine(folder, FileName);
        if (!File.Exists(path))
        {
            return new(stops, new());
        }

        JsonFile json = JsonFile.Read(path);
        SamplingOptions sampling = new()
        {
            Temperature = json.Flag("do_sample", usual: true) ? (float)json.Number("temperature", 1) : 0,
            TopK = (int)Math.Max(0, json.Number("top_k", 0)),
            TopP = (float)json.Number("top_p", 1),
            RepetitionPenalty = (float)json.Number("repetition_penalty", 1),
        };
        return sampling.Fault() is { } fault
            ? throw new FunionException(FunionError.InvalidInput, $"In {path}, {fault}. Correct it.")
            : new([.. stops.Union(json.Ids("eos_token_id"))], sampling);
    }
}
