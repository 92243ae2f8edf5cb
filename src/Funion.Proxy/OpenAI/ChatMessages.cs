using System.Text.Json;
using Funion.Client;

namespace Funion.Proxy;

/// <summary>Reads the messages and tools of a chat request.</summary>
internal static class ChatMessages
{
    public static Conversation Read(Fields body)
    {
        Turn[] turns = [.. body.Sections("messages").Select(ReadTurn)];
        (string mode, string? only) = body["tool_choice"] is { ValueKind: JsonValueKind.Object }
            ? ("required", Function(body.Section("tool_choice")!).Required("name"))
            : (body.Text("tool_choice") ?? "auto", null);
        Tool[] tools = [.. body.Sections("tools").Select(ReadTool).Where(tool => mode != "none" && (only is null || tool.Name == only))];
        return turns.Length == 0 ? throw body.Missing("messages")
            : mode is not ("none" or "auto" or "required") ? throw body.Wrong("tool_choice", "none, auto, required or a function")
            : mode == "required" && tools.Length == 0 ? throw body.Wrong("tool_choice", "met by one of the request's tools")
            : new(turns)
            {
                Tools = tools,
                MustCall = mode == "required",
                OneCall = body.Flag("parallel_tool_calls") == false,
                Thinking = body.Section("chat_template_kwargs")?.Flag("enable_thinking")
                    ?? (body.Text("reasoning_effort") is { } effort ? effort != "none" : null),
            };
    }

    private static Turn ReadTurn(Fields message)
    {
        Role role = message.Required("role") switch
        {
            "system" or "developer" => Role.System,
            "user" => Role.User,
            "assistant" => Role.Assistant,
            "tool" or "function" => Role.Tool,
            _ => throw message.Wrong("role", "system, developer, user, assistant or tool"),
        };
        string content = message["content"] switch
        {
            null => role == Role.User ? throw message.Missing("content") : "",
            { ValueKind: JsonValueKind.Array } => string.Join('\n', message.Sections("content").Select(ReadPart)),
            _ => message.Required("content"),
        };
        return new(role, content) { Calls = role == Role.Assistant ? [.. message.Sections("tool_calls").Select(ReadCall)] : [] };
    }

    private static string ReadPart(Fields part) => part.Text("type") switch
    {
        "text" or "input_text" or "output_text" or null => part.Required("text"),
        "refusal" => part.Required("refusal"),
        _ => throw ApiError.Unsupported(part.PathOf("type"), "Images, sounds and files cannot be served. Send only text parts."),
    };

    private static Tool ReadTool(Fields tool)
    {
        Fields function = Function(tool);
        return new(function.Required("name"), function.Text("description"), function["parameters"]?.Clone());
    }

    /// <summary>OpenAI carries arguments as a string of JSON, and templates expect the object.</summary>
    private static ToolCall ReadCall(Fields call)
    {
        Fields function = Function(call);
        JsonElement arguments = function["arguments"]?.Clone() ?? JsonElement.Parse("{}");
        try
        {
            arguments = arguments.ValueKind != JsonValueKind.String ? arguments
                : JsonElement.Parse(arguments.GetString() is { Length: > 0 } text ? text : "{}");
        }
        catch (JsonException)
        {
            // Models do write broken arguments, and clients send them back as they came.
        }

        return new(function.Required("name"), arguments);
    }

    private static Fields Function(Fields owner) => owner.Text("type") is "function" or null
        ? owner.Section("function") ?? throw owner.Missing("function")
        : throw ApiError.Unsupported(owner.PathOf("type"), "Only tools of the type 'function' can be served. Leave the others out.");
}
