using System.Text.Json.Nodes;
using Funion.Client;
using Microsoft.AspNetCore.Http;

namespace Funion.Proxy;

/// <summary>The routes under <c>/v1</c>.</summary>
internal sealed class OpenAIEndpoints(FunionClient client, JobTable jobs, ProxyOptions options)
{
    // The directory does not say when a model was made.
    private readonly long _started = options.Time.GetUtcNow().ToUnixTimeSeconds();

    public JsonObject Models() => new()
    {
        ["object"] = "list",
        ["data"] = new JsonArray([.. client.Catalog.Models.Where(model => model.Offer.Profile.IsText).Select(Describe)]),
    };

    public JsonObject Model(string name) => Describe(client.Catalog.Find(name, text: true));

    public RequestDelegate Complete(OpenAIRequest request)
    {
        TextJob job = client.Prepare(request.Prompt, request.Options);
        OpenAIReply reply = new(request, job.Model.Name, options.Time.GetUtcNow());
        return async http =>
        {
            using JobTable.Seat seat = jobs.Join(job.Request, job.Model.Name, mayRetry: true);
            await (request.Stream
                ? StreamAsync(http, seat, job, reply)
                : http.Response.SendAsync(reply.Whole(job.Finish(await seat.CollectAsync(http.RequestAborted)))));
        };
    }

    private async Task StreamAsync(HttpContext http, JobTable.Seat seat, TextJob job, OpenAIReply reply)
    {
        await http.Response.SendEventAsync(reply.FirstChunk());
        while (!await seat.EndsWithinAsync(options.KeepAlive, http.RequestAborted))
        {
            await http.Response.SendEventAsync(reply.EmptyChunk());
        }

        try
        {
            foreach (JsonObject chunk in reply.LastChunks(job.Finish(await seat.CollectAsync(http.RequestAborted))))
            {
                await http.Response.SendEventAsync(chunk);
            }

            await http.Response.SendEventAsync("[DONE]");
        }
        catch (Exception error) when (!http.RequestAborted.IsCancellationRequested)
        {
            // Some SDKs skip this event. Throwing on leaves the response unfinished, so they fail too and do not see an empty answer.
            await http.Response.SendEventAsync(ApiError.From(error).ToJson());
            throw;
        }
    }

    private JsonObject Describe(ListedModel model) => new()
    {
        ["id"] = model.Name,
        ["object"] = "model",
        ["created"] = _started,
        ["owned_by"] = "funion",
        ["max_model_len"] = model.Offer.Profile.ContextLength,
    };
}
