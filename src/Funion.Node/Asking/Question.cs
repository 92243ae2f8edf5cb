using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Proxy;

namespace Funion.Node;

/// <summary>One job of a command, which runs on a client in this process or on a proxy's. Both give <see cref="ResultJson"/>.</summary>
internal interface ICommandJob
{
    /// <summary>As <see cref="LocalEndpoints.Run"/> takes it.</summary>
    JsonObject ToJson();

    Task<JsonObject> RunAsync(FunionClient client, IProgress<JobProgress> progress, CancellationToken stop);
}

/// <summary>The text job of <c>ask</c> or <c>demo</c>.</summary>
internal sealed record Question(Prompt Prompt, TextOptions Options) : ICommandJob
{
    public JsonObject ToJson() => new()
    {
        ["prompt"] = (Prompt as RawPrompt)?.Text,
        ["messages"] = Prompt is Conversation chat
            ? new JsonArray([.. chat.Turns.Select(turn => new JsonObject { ["role"] = Spelling.Hyphenate(turn.Role), ["content"] = turn.Content })])
            : null,
        ["model"] = Options.Model,
        ["max_tokens"] = Options.MaxTokens,
        ["temperature"] = Options.Temperature,
        ["seed"] = Options.Seed,
        ["bucket_seconds"] = Options.Bucket?.TotalSeconds,
    };

    public async Task<JsonObject> RunAsync(FunionClient client, IProgress<JobProgress> progress, CancellationToken stop) =>
        ResultJson.Write(await client.RunAsync(Prompt, Options, progress, stop));
}
