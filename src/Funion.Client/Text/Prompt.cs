using System.Text.Json;

namespace Funion.Client;

/// <summary>What a text model is asked. It is private, so it does not print.</summary>
internal abstract record Prompt
{
    public sealed override string ToString() => GetType().Name;
}

/// <summary>A text to continue, without a chat template.</summary>
internal sealed record RawPrompt(string Text) : Prompt;

internal sealed record Conversation(IReadOnlyList<Turn> Turns) : Prompt
{
    public IReadOnlyList<Tool> Tools { get; init; } = [];

    /// <summary>Whether the answer must be a call of one of the tools.</summary>
    public bool MustCall { get; init; }

    /// <summary>Whether calls after the first are dropped.</summary>
    public bool OneCall { get; init; }

    /// <summary>For models that can reason before they answer. Null leaves it to the model.</summary>
    public bool? Thinking { get; init; }

    public static Conversation Of(string question) => new([new(Role.User, question)]);
}

internal enum Role
{
    System,
    User,
    Assistant,
    Tool,
}

internal sealed record Turn(Role Role, string Content)
{
    public IReadOnlyList<ToolCall> Calls { get; init; } = [];

    public override string ToString() => nameof(Turn);
}

/// <param name="Name">What a call names.</param>
/// <param name="Description">For the model.</param>
/// <param name="Parameters">A JSON schema.</param>
internal sealed record Tool(string Name, string? Description, JsonElement? Parameters);

/// <param name="Name">Of a <see cref="Tool"/>.</param>
/// <param name="Arguments">Normally an object.</param>
internal sealed record ToolCall(string Name, JsonElement Arguments)
{
    /// <summary>Ties a result to its call in a caller's program. It never reaches a model.</summary>
    public string Id { get; } = $"call_{Guid.NewGuid():N}";

    public override string ToString() => nameof(ToolCall);
}
