using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.Client;

namespace Funion.Proxy;

/// <summary>A job's progress as the page and <c>funion ask</c> get it.</summary>
internal static class ProgressJson
{
    public static EchoState[] Echoes(JobProgress job) => [job.Upload, job.Dispatch, job.Fetch, job.Store, job.Collect];

    /// <summary>The same report, as it stands a little later.</summary>
    public static JobProgress Advance(JobProgress job, TimeSpan passed) =>
        job with { Elapsed = job.Elapsed + passed, UntilEdge = job.UntilEdge < passed ? TimeSpan.Zero : job.UntilEdge - passed };

    public static JsonObject Write(JobSummary job) => new()
    {
        ["number"] = job.Number,
        ["model"] = job.Model,
        ["attempt"] = job.Progress.Attempt,
        ["retry_reason"] = job.Progress.RetryReason,
        ["elapsed_seconds"] = job.Progress.Elapsed.TotalSeconds,
        ["bucket_seconds"] = job.Progress.Bucket.TotalSeconds,
        ["until_edge_seconds"] = job.Progress.UntilEdge?.TotalSeconds,
        ["echoes"] = new JsonArray([.. Echoes(job.Progress).Select(state => (JsonNode)Spelling.Hyphenate(state))]),
    };

    public static JobProgress Read(JsonElement json)
    {
        EchoState[] echoes = [.. json.Items("echoes").Select(state => Enum.Parse<EchoState>(state.GetString()!, ignoreCase: true))];
        return new()
        {
            Attempt = json.GetProperty("attempt").GetInt32(),
            RetryReason = json.Text("retry_reason"),
            Elapsed = Seconds(json, "elapsed_seconds") ?? default,
            Bucket = Seconds(json, "bucket_seconds") ?? default,
            UntilEdge = Seconds(json, "until_edge_seconds"),
            Upload = echoes[0],
            Dispatch = echoes[1],
            Fetch = echoes[2],
            Store = echoes[3],
            Collect = echoes[4],
        };
    }

    public static TimeSpan? Seconds(JsonElement json, string name) => json.Field(name) is { } value ? TimeSpan.FromSeconds(value.GetDouble()) : null;
}
