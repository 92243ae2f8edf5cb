using System.Text.Json;

namespace Funion.Client;

/// <summary>Optional fields, where null and absent mean the same. A value of the wrong kind throws, as elsewhere in JSON.</summary>
internal static class JsonFields
{
    public static JsonElement? Field(this JsonElement json, string name) =>
        json.TryGetProperty(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;

    public static bool Has(this JsonElement json, string name) => json.Field(name) is not null;

    public static string? Text(this JsonElement json, string name) => json.Field(name)?.GetString();

    public static bool Flag(this JsonElement json, string name, bool otherwise = false) => json.Field(name)?.GetBoolean() ?? otherwise;

    public static IEnumerable<JsonElement> Items(this JsonElement json, string name) =>
        json.Field(name) is { } list ? list.EnumerateArray() : [];
}
