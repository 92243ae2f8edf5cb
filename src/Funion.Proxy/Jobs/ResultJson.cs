using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Proxy;

/// <summary>A finished job as <c>--json</c> prints it, and as the page and <c>funion ask</c> get it.</summary>
internal static class ResultJson
{
    public static JsonObject Write(TextResult result) => WithOutcome(result, new()
    {
        ["text"] = result.Text,
        ["token_ids"] = new JsonArray([.. result.TokenIds.Select(id => (JsonNode)id)]),
        ["finish_reason"] = OpenAIReply.NameOf(result.FinishReason),
    });

    public static JsonObject Write(TensorResult result) =>
        WithOutcome(result, new() { ["safetensors"] = ToBase64([.. result.Tensors.Select(tensor => tensor.ToData())]) });

    public static string ToBase64(IReadOnlyList<TensorData> tensors)
    {
        using MemoryStream file = new();
        Safetensors.Write(file, tensors);
        return Convert.ToBase64String(file.GetBuffer(), 0, (int)file.Length);
    }

    private static JsonObject WithOutcome(JobOutcome result, JsonObject json)
    {
        json["attempts"] = result.Attempts;
        json["bucket_seconds"] = Math.Round(result.Bucket.TotalSeconds, 3);
        json["total_seconds"] = Math.Round(result.Total.TotalSeconds, 3);
        return json;
    }
}
