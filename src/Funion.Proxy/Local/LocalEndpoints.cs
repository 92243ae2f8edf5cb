using System.Buffers.Text;
using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Microsoft.AspNetCore.Http;

namespace Funion.Proxy;

/// <summary>The routes that the page, <c>funion ask</c> and <c>funion infer</c> use. Other programs use <c>/v1</c>.</summary>
internal sealed class LocalEndpoints(FunionClient client, JobTable jobs, ProxyOptions options)
{
    public const string StatusPath = "funion/v1/status";
    public const string JobsPath = "funion/v1/jobs";

    private static readonly TimeSpan ReportEvery = TimeSpan.FromMilliseconds(100);

    /// <summary>A client's packets in one direction, whether it asks or not.</summary>
    public static double BytesPerDay(NetworkParameters parameters) =>
        parameters.ClientRate * parameters.Sphinx(CipherSuite.Real).Geometry.PacketSize * TimeSpan.SecondsPerDay;

    public JsonObject Status()
    {
        SessionStatus status = client.Session.Status;
        return new()
        {
            ["gateway"] = status.Gateway,
            ["warnings"] = Warnings(),
            ["models"] = Names(client.Models.Where(model => model.IsText).Select(model => model.Name)),
            ["network"] = status.Directory is { } directory ? Describe(directory) : null,
            ["traffic"] = new JsonObject
            {
                ["bytes_sent"] = status.Traffic.BytesSent,
                ["bytes_received"] = status.Traffic.BytesReceived,
                ["bytes_per_day"] = status.Directory is { } current ? BytesPerDay(current.Parameters) : null,
                ["real_echoes"] = status.Traffic.RealEchoes,
                ["cover_echoes"] = status.Traffic.CoverEchoes,
                ["lost_echoes"] = status.Traffic.LostEchoes,
            },
            ["jobs"] = new JsonArray([.. jobs.Running.Select(ProgressJson.Write)]),
        };
    }

    /// <summary>
    /// Takes a chat request, a completion request, or <c>safetensors</c> in Base64. Answers in events: <c>warnings</c>, any number of
    /// <c>progress</c>, then <c>result</c> or <c>error</c>. Hanging up cancels the job.
    /// </summary>
    public RequestDelegate Run(Fields body)
    {
        if (body.Text("safetensors") is { } encoded)
        {
            using MemoryStream file = new(Base64.IsValid(encoded) ? Convert.FromBase64String(encoded) : throw body.Wrong("safetensors", "Base64"));
            JobOptions chosen = new() { Model = body.Text("model"), Bucket = OpenAIRequest.Bucket(body) };
            TensorJob tensors = client.Prepare(Safetensors.Read(file, "The input", Router.MaxOwnerBodyBytes), chosen);
            return http => FollowAsync(http, tensors.Request, tensors.Model, result => ResultJson.Write(tensors.Finish(result)));
        }

        OpenAIRequest request = body["prompt"] is null ? OpenAIRequest.Chat(body) : OpenAIRequest.Completion(body);
        TextJob text = client.Prepare(request.Prompt, request.Options);
        return http => FollowAsync(http, text.Request, text.Model, result => ResultJson.Write(text.Finish(result)));
    }

    private static JsonObject Describe(NetworkDirectory directory) => new()
    {
        ["gateways"] = Names(directory.Gateways),
        ["layers"] = new JsonArray([.. directory.Layers.Select(Names)]),
        ["storage_couriers"] = Names(directory.StorageCouriers),
        ["compute_couriers"] = Names(directory.ComputeCouriers),
        ["replicas"] = Names(directory.Replicas),
    };

    private static JsonArray Names(IReadOnlyList<NodeInfo> nodes) => Names(nodes.Select(node => node.Name));

    private static JsonArray Names(IEnumerable<string> names) => new([.. names.Select(name => (JsonNode)name)]);

    private JsonArray Warnings() => Names(options.Warnings.Concat(client.Warnings));

    private async Task FollowAsync(HttpContext http, JobRequest request, ListedModel model, Func<JobResult, JsonObject> finish)
    {
        using JobTable.Seat seat = jobs.Join(request, model.Name, mayRetry: false);
        await http.Response.SendEventAsync(new JsonObject { ["warnings"] = Warnings() });
        do
        {
            await http.Response.SendEventAsync(new JsonObject { ["progress"] = ProgressJson.Write(seat.Summary) });
        }
        while (!await seat.EndsWithinAsync(ReportEvery, http.RequestAborted));

        try
        {
            JobResult result = await seat.CollectAsync(http.RequestAborted);
            await http.Response.SendEventAsync(new JsonObject { ["progress"] = ProgressJson.Write(seat.Summary) });
            await http.Response.SendEventAsync(new JsonObject { ["result"] = finish(result) });
        }
        catch (Exception error) when (!http.RequestAborted.IsCancellationRequested)
        {
            await http.Response.SendEventAsync(ApiError.From(error).ToJson());
        }
    }
}
