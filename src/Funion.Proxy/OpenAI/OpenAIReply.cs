using System.Text.Json.Nodes;
using Funion.Client;

namespace Funion.Proxy;

/// <summary>The objects that answer one request, whole or in chunks, for chat or for a completion.</summary>
internal sealed class OpenAIReply(OpenAIRequest request, string model, DateTimeOffset created)
{
    private readonly bool _chat = request.Prompt is Conversation;
    private readonly string _id = Guid.NewGuid().ToString("N");

    public static string NameOf(FinishReason reason) => reason switch
    {
        FinishReason.Length => "length",
        FinishReason.ToolCalls => "tool_calls",
        _ => "stop",
    };

    public JsonObject Whole(TextResult result)
    {
        JsonObject message = Message(result);
        (message["role"], message["refusal"]) = ("assistant", null);
        JsonObject reply = Envelope(Choice("message", message, TextOf(result), result.FinishReason));
        reply["usage"] = Usage(result);
        return reply;
    }

    public JsonObject FirstChunk() => Chunk(new() { ["role"] = "assistant", ["content"] = "" });

    public JsonObject EmptyChunk() => Chunk([]);

    public IEnumerable<JsonObject> LastChunks(TextResult result)
    {
        yield return Chunk(Message(result), TextOf(result));
        yield return Chunk([], "", result.FinishReason);
        if (request.IncludeUsage)
        {
            JsonObject last = Envelope();
            last["usage"] = Usage(result);
            yield return last;
        }
    }

    private static JsonObject Usage(TextResult result) => new()
    {
        ["prompt_tokens"] = result.PromptTokens,
        ["completion_tokens"] = result.TokenIds.Count,
        ["total_tokens"] = result.PromptTokens + result.TokenIds.Count,
    };

    private string TextOf(TextResult result) => request is { Echo: true, Prompt: RawPrompt raw } ? raw.Text + result.Text : result.Text;

    private JsonObject Message(TextResult result)
    {
        JsonObject message = new() { ["content"] = result.Calls.Count > 0 && result.Text.Length == 0 ? null : result.Text };
        if (result.Calls.Count > 0)
        {
            message["tool_calls"] = new JsonArray([.. result.Calls.Select(Call)]);
        }

        return message;
    }

    private JsonObject Call(ToolCall call, int index)
    {
        JsonObject json = new()
        {
            ["id"] = call.Id,
            ["type"] = "function",
            ["function"] = new JsonObject { ["name"] = call.Name, ["arguments"] = call.Arguments.GetRawText() },
        };
        if (request.Stream)
        {
            json["index"] = index;
        }

        return json;
    }

    private JsonObject Chunk(JsonObject delta, string text = "", FinishReason? reason = null) => Envelope(Choice("delta", delta, text, reason));

    private JsonObject Choice(string field, JsonObject message, string text, FinishReason? reason) => new()
    {
        ["index"] = 0,
        [_chat ? field : "text"] = _chat ? message : (JsonNode)text,
        ["logprobs"] = null,
        ["finish_reason"] = reason is { } ended ? NameOf(ended) : null,
    };

    private JsonObject Envelope(params JsonNode[] choices)
    {
        JsonObject json = new()
        {
            ["id"] = (_chat ? "chatcmpl-" : "cmpl-") + _id,
            ["object"] = !_chat ? "text_completion" : request.Stream ? "chat.completion.chunk" : "chat.completion",
            ["created"] = created.ToUnixTimeSeconds(),
            ["model"] = model,
            ["choices"] = new JsonArray(choices),
        };
        if (request.IncludeUsage)
        {
            json["usage"] = null;
        }

        return json;
    }
}
