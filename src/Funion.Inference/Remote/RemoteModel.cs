using System.Text;
using System.Text.Json;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>The little that the remote engine needs of a model's folder. It holds for any architecture, since the server does the rest.</summary>
/// <param name="Vocabulary">The number of token ids.</param>
/// <param name="Context">Null if the folder does not say.</param>
/// <param name="Stops">The ids that end an answer.</param>
/// <param name="Sampling">What its authors recommend.</param>
/// <param name="Settings">The digest of <c>config.json</c>, however that was indented.</param>
internal sealed record RemoteModel(int Vocabulary, int? Context, int[] Stops, SamplingOptions Sampling, Id32 Settings)
{
    private const int MaxFileBytes = 16 << 20;

    public static RemoteModel Read(string folder)
    {
        try
        {
            string generationFile = Path.Combine(folder, "generation_config.json");
            JsonElement config = JsonElement.Parse(TextFile.Read(Path.Combine(folder, "config.json"), MaxFileBytes));
            JsonElement generation = JsonElement.Parse(File.Exists(generationFile) ? TextFile.Read(generationFile, MaxFileBytes) : "{}");

            // A model that also takes images keeps its language settings one level down.
            JsonElement? Setting(string name) => (Field(config, "text_config") is { } text ? Field(text, name) : null) ?? Field(config, name);

            int vocabulary = Setting("vocab_size")?.GetInt32() is > 0 and int size ? size : throw new FormatException();
            int[] stops = [.. Ids(Field(generation, "eos_token_id")).Union(Ids(Setting("eos_token_id"))).Where(id => id >= 0 && id < vocabulary)];
            Id32 settings = Id32.Sha256(JsonSerializer.SerializeToUtf8Bytes(config));
            return new(vocabulary, Setting("max_position_embeddings")?.GetInt32(), stops, Recommended(generation), settings);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            throw new FunionException(
                FunionError.InvalidInput,
                $"config.json or generation_config.json in {folder} is not JSON with a vocab_size and numbers where they belong. Download them again.",
                error);
        }
    }

    /// <summary>Stands in for the digest of the weights, which only the server sees.</summary>
    public Id32 Digest(string servedName) => Id32.Sha256([.. "funion remote model v1"u8, .. Settings.ToArray(), .. Encoding.UTF8.GetBytes(servedName)]);

    private static JsonElement? Field(JsonElement parent, string name) =>
        parent.TryGetProperty(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;

    private static int[] Ids(JsonElement? value) => value switch
    {
        null => [],
        { ValueKind: JsonValueKind.Array } list => [.. list.EnumerateArray().Select(id => id.GetInt32())],
        { } one => [one.GetInt32()],
    };

    private static SamplingOptions Recommended(JsonElement generation)
    {
        SamplingOptions sampling = new()
        {
            Temperature = Field(generation, "do_sample")?.GetBoolean() == false ? 0 : Field(generation, "temperature")?.GetSingle() ?? 1,
            TopK = Math.Max(0, Field(generation, "top_k")?.GetInt32() ?? 0),
            TopP = Field(generation, "top_p")?.GetSingle() ?? 1,
            RepetitionPenalty = Field(generation, "repetition_penalty")?.GetSingle() ?? 1,
        };
        return sampling.Fault() is null ? sampling : new();
    }
}
