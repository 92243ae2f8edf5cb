using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;

namespace Funion.Inference.Tests;

/// <summary>
/// vLLM's two routes as its docs describe them. The model counts up from the prompt's last token, and stops after 99 with token 0.
/// Its clock moves only by the work done: 7 ms a request, 1 ms a further prompt token, 5 ms a further output token.
/// </summary>
internal sealed class FakeVllm : TimeProvider, IDisposable
{
    private readonly LoopbackServer server;
    private long milliseconds;

    public FakeVllm() => server = new(Answer);

    public Uri Address => server.Address;

    public override long TimestampFrequency => 1000;

    public string[] Models { get; set; } = ["served"];

    public string Key { get; set; }

    public ConcurrentQueue<JsonNode> Requests { get; } = [];

    /// <summary>Sees each request and may change its reply.</summary>
    public Func<HttpContext, JsonNode, JsonNode, Task> Interfere { get; set; } = (_, _, _) => Task.CompletedTask;

    public override long GetTimestamp() => Interlocked.Read(ref milliseconds);

    public void Dispose() => server.Dispose();

    private async Task Answer(HttpContext context)
    {
        if (Key is not null && context.Request.Headers.Authorization != $"Bearer {Key}")
        {
            context.Response.StatusCode = 401;
        }
        else if (context.Request is { Method: "GET", Path.Value: "/v1/models" })
        {
            await context.Response.WriteAsJsonAsync(new { @object = "list", data = Models.Select(id => new { id, max_model_len = 512 }) });
        }
        else if (context.Request is { Method: "POST", Path.Value: "/v1/completions" })
        {
            await Complete(context, await context.Request.ReadFromJsonAsync<JsonNode>());
        }
        else
        {
            context.Response.StatusCode = 404;
        }
    }

    private async Task Complete(HttpContext context, JsonNode request)
    {
        Requests.Enqueue(request);
        var prompt = request["prompt"].AsArray().GetValues<int>().ToArray();
        var most = (int)request["max_tokens"];
        if (!Models.Contains((string)request["model"]) || prompt.Length + most > 512 || (double)request["top_p"] <= 0)
        {
            context.Response.StatusCode = 400;
            return;
        }

        var tokens = new List<int>();
        var stopped = false;
        while (tokens.Count < most && !stopped)
        {
            tokens.Add((prompt[^1] + 1 + tokens.Count) % 100);
            stopped = tokens[^1] == 0 && !(bool)request["ignore_eos"];
        }

        Interlocked.Add(ref milliseconds, 7 + (prompt.Length - 1) + (5 * (tokens.Count - 1)));
        var withIds = (bool?)request["return_token_ids"] == true;
        var reply = new JsonObject
        {
            ["object"] = "text_completion",
            ["choices"] = new JsonArray(new JsonObject
            {
                ["text"] = "",
                ["finish_reason"] = stopped ? "stop" : "length",
                ["token_ids"] = withIds ? new JsonArray([.. tokens.Select(token => (JsonNode)token)]) : null,
                ["prompt_token_ids"] = withIds ? request["prompt"].DeepClone() : null,
            }),
            ["usage"] = new JsonObject { ["prompt_tokens"] = prompt.Length, ["prompt_tokens_details"] = null },
        };
        await Interfere(context, request, reply);
        await context.Response.WriteAsync(reply.ToJsonString());
    }
}
