using System.Text.Json;
using Microsoft.Extensions.AI;

namespace Funion.Client;

/// <summary>Between the types of Microsoft.Extensions.AI and a text job. Authors' names, ids and extra properties are not carried.</summary>
internal static class ChatAdapter
{
    public static Conversation ToConversation(IEnumerable<ChatMessage> messages, ChatOptions? options)
    {
        if (options?.ResponseFormat is ChatResponseFormatJson)
        {
            throw Unsupported("A response format", "Ask for JSON in the prompt");
        }

        string? only = (options?.ToolMode as RequiredChatToolMode)?.RequiredFunctionName;
        IEnumerable<AITool> tools = options is { Tools: not null, ToolMode: not NoneChatToolMode } ? options.Tools : [];
        IEnumerable<Turn> instructions = options?.Instructions is { Length: > 0 } text ? [new(Role.System, text)] : [];
        return new([.. instructions, .. messages.SelectMany(Turns)])
        {
            Tools = [.. tools.Where(tool => only is null || tool.Name == only).Select(tool => tool is AIFunctionDeclaration function
                ? new Tool(function.Name, function.Description, function.JsonSchema)
                : throw Unsupported($"The tool {tool.Name}", "Offer only functions"))],
            MustCall = options?.ToolMode is RequiredChatToolMode,
            OneCall = options?.AllowMultipleToolCalls == false,
            Thinking = options?.Reasoning?.Effort is { } effort ? effort != ReasoningEffort.None : null,
        };
    }

    public static TextOptions ToOptions(ChatOptions? options) => new()
    {
        Model = options?.ModelId,
        MaxTokens = options?.MaxOutputTokens,
        Temperature = options?.Temperature,
        TopK = options?.TopK,
        TopP = options?.TopP,
        PresencePenalty = options?.PresencePenalty,
        FrequencyPenalty = options?.FrequencyPenalty,
        Seed = options?.Seed,
        Stop = [.. options?.StopSequences ?? []],
    };

    public static ChatResponse ToResponse(TextResult result)
    {
        List<AIContent> contents = result.Text.Length > 0 || result.Calls.Count == 0 ? [new TextContent(result.Text)] : [];
        contents.AddRange(result.Calls.Select(call => FunctionCallContent.CreateFromParsedArguments(
            call.Arguments, call.Id, call.Name, arguments => arguments.Deserialize<Dictionary<string, object?>>())));
        return new(new ChatMessage(ChatRole.Assistant, contents) { MessageId = Guid.NewGuid().ToString("N") })
        {
            ResponseId = Guid.NewGuid().ToString("N"),
            ModelId = result.Model,
            CreatedAt = DateTimeOffset.UtcNow,
            FinishReason = result.FinishReason switch
            {
                FinishReason.Length => ChatFinishReason.Length,
                FinishReason.ToolCalls => ChatFinishReason.ToolCalls,
                _ => ChatFinishReason.Stop,
            },
            Usage = new()
            {
                InputTokenCount = result.PromptTokens,
                OutputTokenCount = result.TokenIds.Count,
                TotalTokenCount = result.PromptTokens + result.TokenIds.Count,
            },
            RawRepresentation = result,
        };
    }

    private static IEnumerable<Turn> Turns(ChatMessage message)
    {
        if (message.Contents.FirstOrDefault(content => content is DataContent or UriContent or HostedFileContent) is not null)
        {
            throw Unsupported("An image, a sound or a file", "Send only text");
        }

        Role role = message.Role == new ChatRole("developer") ? Role.System
            : Spelling.Parse<Role>(message.Role.Value) ?? throw Unsupported($"The role {message.Role}", "Use system, user, assistant or tool");
        Turn[] results = [.. message.Contents.OfType<FunctionResultContent>().Select(result => new Turn(Role.Tool, TextOf(result.Result)))];
        ToolCall[] calls = [.. message.Contents.OfType<FunctionCallContent>()
            .Select(call => new ToolCall(call.Name, ToJson(call.Arguments ?? new Dictionary<string, object?>())))];
        return results.Length > 0 && message.Text.Length == 0 ? results : [.. results, new(role, message.Text) { Calls = calls }];
    }

    private static string TextOf(object? result) => ToJson(result) is { ValueKind: JsonValueKind.String } text
        ? text.GetString()!
        : new ValueWriter(new()) { Json = true }.Write(Values.FromJson(ToJson(result), same => same));

    private static JsonElement ToJson(object? value) => JsonSerializer.SerializeToElement(value, AIJsonUtilities.DefaultOptions);

    private static FunionException Unsupported(string what, string fix) => new(FunionError.InvalidInput, $"{what} cannot be served. {fix}.");
}
