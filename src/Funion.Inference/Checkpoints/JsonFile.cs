using System.Text.Json;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>An object in one of a model's JSON files. A null counts as absent, and a wrong value is refused by its key.</summary>
internal sealed class JsonFile(string path, JsonElement root)
{
    private const int MaxBytes = 16 << 20;

    public IEnumerable<string> Keys => root.EnumerateObject().Select(property => property.Name);

    public static JsonFile Read(string path)
    {
        try
        {
            JsonElement root = JsonElement.Parse(TextFile.Read(path, MaxBytes));
            return root.ValueKind == JsonValueKind.Object ? new(path, root) : throw new JsonException();
        }
        catch (JsonException error)
        {
            throw new FunionException(
                FunionError.InvalidInput, $"{path} is not a JSON object (line {(error.LineNumber ?? 0) + 1}). Correct it or download it again.", error);
        }
    }

    /// <summary>Makes a stranger's text fit for one line of a terminal.</summary>
    public static string Printable(string text) => string.Concat(text.Take(80).Select(letter => letter is >= ' ' and <= '~' ? letter : '?'));

    public bool Has(string key) => Get(key) is not null;

    public int Count(string key, int most, int? usual = null) => Get(key) switch
    {
        null when usual is { } value => value,
        { ValueKind: JsonValueKind.Number } number when number.TryGetInt32(out int value) && value > 0 && value <= most => value,
        _ => throw Wrong(key, $"a whole number from 1 to {most}"),
    };

    public double Number(string key, double? usual = null) => Get(key) switch
    {
        null when usual is { } value => value,
        { ValueKind: JsonValueKind.Number } number when number.TryGetDouble(out double value) && double.IsFinite(value) => value,
        _ => throw Wrong(key, "a number"),
    };

    public double Positive(string key, double? usual = null) => Number(key, usual) is > 0 and double value ? value : throw Wrong(key, "above 0");

    public bool Flag(string key, bool usual = false) => Get(key)?.ValueKind switch
    {
        null => usual,
        JsonValueKind.True => true,
        JsonValueKind.False => false,
        _ => throw Wrong(key, "true or false"),
    };

    public string? Text(string key) => Get(key) switch
    {
        null => null,
        { ValueKind: JsonValueKind.String } text => text.GetString(),
        _ => throw Wrong(key, "a string"),
    };

    public JsonFile? Section(string key) => Get(key) switch
    {
        null => null,
        { ValueKind: JsonValueKind.Object } section => new(path, section),
        _ => throw Wrong(key, "an object"),
    };

    /// <summary>One token id, or a list of them.</summary>
    public int[] Ids(string key)
    {
        int Id(JsonElement item) =>
            item.ValueKind == JsonValueKind.Number && item.TryGetInt32(out int id) ? id : throw Wrong(key, "a token id or a list of them");

        return Get(key) is not { } value ? [] : value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray().Select(Id)] : [Id(value)];
    }

    public FunionException Wrong(string key, string wanted) =>
        new(FunionError.InvalidInput, $"In {path}, {Printable(key)} must be {wanted}. Correct it or download it again.");

    private JsonElement? Get(string key) => root.TryGetProperty(key, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;
}
