using System.Text.RegularExpressions;

namespace Funion.Client;

/// <summary>Renders a conversation with a model's own template. Only roles, texts, tools and calls reach it: no names or ids.</summary>
/// <param name="source">From a stranger's node.</param>
/// <param name="specialTokens">Such as <c>bos_token</c>.</param>
/// <param name="control">Disarmed in all that people and tools wrote.</param>
/// <param name="outsideAnswers">Disarmed in the model's earlier answers, which may hold its own <c>&lt;think&gt;</c>.</param>
internal sealed partial class ChatTemplate(
    string source, IReadOnlyDictionary<string, string> specialTokens, ControlTokens control, ControlTokens outsideAnswers)
{
    private const int MaxQuoted = 200;

    private readonly Lazy<JinjaTemplate> _template = new(() => new(source));

    [GeneratedRegex(@"\btools\b")]
    private static partial Regex Tools { get; }

    public string Render(Conversation conversation, DateTimeOffset now)
    {
        Dictionary<string, object?> variables = specialTokens.ToDictionary(pair => pair.Key, pair => (object?)pair.Value);
        variables["messages"] = conversation.Turns.Select(Message).ToList<object?>();
        variables["tools"] = conversation.Tools.Count > 0 ? conversation.Tools.Select(Describe).ToList<object?>() : null;
        variables["documents"] = null;
        variables["add_generation_prompt"] = true;
        variables["enable_thinking"] = conversation.Thinking ?? (object)Undefined.Value;
        try
        {
            return _template.Value.Render(variables, now) + Opening(conversation, control.Disarm);
        }
        catch (JinjaException error)
        {
            string why = string.Concat(error.Message.Take(MaxQuoted).Select(letter => char.IsControl(letter) ? ' ' : letter)).TrimEnd('.', '!');
            throw new FunionException(FunionError.InvalidInput, error.Raised
                ? $"The model's chat template refuses these messages: {why}. Change the messages."
                : $"The model's chat template failed: {why}. Shorten the messages, choose another model or send a raw prompt.");
        }
    }

    /// <summary>The start of the answer, written for the model so that it has to go on with a call. Empty if it need not call.</summary>
    public string Opening(Conversation conversation, Func<string, string> name) =>
        !conversation.MustCall ? ""
        : conversation.Tools.Count == 0 || !Tools.IsMatch(source)
            ? throw new FunionException(
                FunionError.InvalidInput, "A tool call is required, but there are no tools or the model knows none. Let the model choose.")
        : ToolCalls.Opening(source, conversation.Tools is [Tool only] ? name(only.Name) : null);

    private Map Message(Turn turn)
    {
        Map message = new()
        {
            ["role"] = Spelling.Hyphenate(turn.Role),
            ["content"] = (turn.Role == Role.Assistant ? outsideAnswers : control).Disarm(turn.Content),
        };
        if (turn.Calls.Count > 0)
        {
            message["tool_calls"] = turn.Calls
                .Select(call => Function(new() { ["name"] = control.Disarm(call.Name), ["arguments"] = Values.FromJson(call.Arguments, control.Disarm) }))
                .ToList<object?>();
        }

        return message;
    }

    private Map Describe(Tool tool)
    {
        Map function = new() { ["name"] = control.Disarm(tool.Name), ["description"] = control.Disarm(tool.Description ?? "") };
        if (tool.Parameters is { } schema)
        {
            function["parameters"] = Values.FromJson(schema, control.Disarm);
        }

        return Function(function);
    }

    private static Map Function(Map function) => new() { ["type"] = "function", ["function"] = function };
}
