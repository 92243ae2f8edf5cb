using System.Text.Json;
using Funion.Client;

namespace Funion.Proxy;

/// <summary>One object of a request. Null counts as absent, and a value of the wrong kind is refused by its name.</summary>
internal sealed class Fields(JsonElement json, string path)
{
    private readonly JsonElement _json = json.ValueKind == JsonValueKind.Object
        ? json
        : throw ApiError.Invalid(path, $"{(path.Length == 0 ? "The request" : $"'{path}'")} must be a JSON object. Correct it.");

    public JsonElement? this[string name] => _json.Field(name);

    public string PathOf(string name) => path.Length == 0 ? name : $"{path}.{name}";

    public string? Text(string name) => Of(name, JsonValueKind.String, "a string")?.GetString();

    public string Required(string name) => Text(name) ?? throw Missing(name);

    public bool? Flag(string name) => this[name]?.ValueKind == JsonValueKind.True ? true : Of(name, JsonValueKind.False, "true or false")?.GetBoolean();

    public double? Number(string name, double least, double most) =>
        Of(name, JsonValueKind.Number, "a number")?.GetDouble() is not { } number ? null
        : number >= least && number <= most ? number
        : throw Wrong(name, $"from {least} to {most}");

    /// <summary>Some clients write every number as a real one, such as 100.0.</summary>
    public long? Whole(string name, long least, long most) =>
        Of(name, JsonValueKind.Number, "a whole number") is not { } value ? null
        : value.TryGetDecimal(out decimal number) && decimal.IsInteger(number) && number >= least && number <= most ? (long)number
        : throw Wrong(name, $"a whole number from {least} to {most}");

    public Fields? Section(string name) => this[name] is { } value ? new(value, PathOf(name)) : null;

    public IReadOnlyList<Fields> Sections(string name) => Of(name, JsonValueKind.Array, "a list") is { } list
        ? [.. list.EnumerateArray().Select((item, index) => new Fields(item, $"{PathOf(name)}[{index}]"))]
        : [];

    public IReadOnlyList<string> Texts(string name) => this[name] switch
    {
        null => [],
        { ValueKind: JsonValueKind.String } one => [one.GetString()!],
        { ValueKind: JsonValueKind.Array } list when list.EnumerateArray().All(item => item.ValueKind == JsonValueKind.String) =>
            [.. list.EnumerateArray().Select(item => item.GetString()!)],
        _ => throw Wrong(name, "a string or a list of strings"),
    };

    public ApiError Missing(string name) => new(400, "missing_required_parameter", $"'{PathOf(name)}' is missing or empty. Add it.", PathOf(name));

    public ApiError Wrong(string name, string expected) => ApiError.Invalid(PathOf(name), $"'{PathOf(name)}' must be {expected}. Correct it.");

    private JsonElement? Of(string name, JsonValueKind kind, string expected) =>
        this[name] is { } value ? value.ValueKind == kind ? value : throw Wrong(name, expected) : null;
}
