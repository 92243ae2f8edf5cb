using System.Text;
using System.Text.Json;

namespace Funion.Client;

/// <summary>
/// Calls in a model's answer. Qwen puts each between <c>&lt;tool_call&gt;</c> tags, after any text. Llama 3 answers with nothing but
/// JSON objects that have a <c>name</c> and <c>parameters</c>.
/// </summary>
internal static class ToolCalls
{
    private const string Open = "<tool_call>";
    private const string Close = "</tool_call>";

    public static string Opening(string template, string? name)
    {
        (string before, string arguments) = template.Contains(Open, StringComparison.Ordinal) ? (Open + "\n", "arguments") : ("", "parameters");
        return name is null ? $"{before}{{\"name\":" : $"{before}{{\"name\": \"{name}\", \"{arguments}\":";
    }

    /// <summary>An answer that is not wholly well-formed calls of the offered tools stays text.</summary>
    public static (string Text, IReadOnlyList<ToolCall> Calls) Parse(string answer, IReadOnlyList<Tool> tools)
    {
        if (tools.Count == 0)
        {
            return (answer, []);
        }

        int tagged = answer.IndexOf(Open, StringComparison.Ordinal);
        int start = Math.Max(0, tagged);
        ReadOnlySpan<byte> rest = Encoding.UTF8.GetBytes(answer[start..]);
        List<ToolCall> calls = [];
        while ((rest = Skip(Skip(rest, ";"), Open)).StartsWith("{"u8) && Read(ref rest) is { } call && tools.Any(tool => tool.Name == call.Name))
        {
            calls.Add(call);
            rest = Skip(rest, Close);
            if (rest.IsEmpty || (tagged >= 0 && rest.IndexOf("<tool_call>"u8) < 0))
            {
                return ((answer[..start] + Encoding.UTF8.GetString(rest)).Trim(), calls);
            }
        }

        return (answer, []);
    }

    private static ReadOnlySpan<byte> Skip(ReadOnlySpan<byte> text, string mark)
    {
        text = text.TrimStart(" \t\r\n"u8);
        return text.StartsWith(Encoding.UTF8.GetBytes(mark)) ? text[mark.Length..].TrimStart(" \t\r\n"u8) : text;
    }

    private static ToolCall? Read(ref ReadOnlySpan<byte> text)
    {
        try
        {
            Utf8JsonReader reader = new(text);
            JsonElement call = JsonElement.ParseValue(ref reader);
            text = text[(int)reader.BytesConsumed..];
            JsonElement arguments = call.Field("arguments") ?? call.Field("parameters") ?? JsonElement.Parse("{}");
            arguments = arguments.ValueKind == JsonValueKind.String ? JsonElement.Parse(arguments.GetString()!) : arguments;
            return call.Text("name") is { } name && arguments.ValueKind == JsonValueKind.Object ? new(name, arguments) : null;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return null;
        }
    }
}
