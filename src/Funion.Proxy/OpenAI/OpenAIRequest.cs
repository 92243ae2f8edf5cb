using System.Text.Json;
using Funion.Client;

namespace Funion.Proxy;

/// <summary>What is kept of a request. Fields that are not named here, <c>user</c> and <c>metadata</c> among them, are never read.</summary>
/// <param name="Prompt">A conversation, or a text to continue.</param>
/// <param name="Options">The model, limits and sampling.</param>
/// <param name="Stream">Whether to answer in server-sent events.</param>
/// <param name="IncludeUsage">Whether a stream ends in a chunk with the usage.</param>
/// <param name="Echo">Whether a completion starts with its prompt.</param>
internal sealed record OpenAIRequest(Prompt Prompt, TextOptions Options, bool Stream, bool IncludeUsage, bool Echo)
{
    public const int MaxBucketSeconds = 86_400;

    public static OpenAIRequest Chat(Fields body) => Read(body, ChatMessages.Read(body));

    public static OpenAIRequest Completion(Fields body) => Read(body, body.Texts("prompt") switch
    {
        [] => throw body.Missing("prompt"),
        [string text] => new RawPrompt(text),
        _ => throw ApiError.Unsupported("prompt", "A request may hold one prompt. Send one request for each."),
    });

    public static TimeSpan? Bucket(Fields body) =>
        body.Number("bucket_seconds", 0, MaxBucketSeconds) is { } seconds ? TimeSpan.FromSeconds(seconds) : null;

    private static OpenAIRequest Read(Fields body, Prompt prompt)
    {
        RefuseWhatCannotBeServed(body);
        TextOptions options = new()
        {
            Model = body.Text("model") is { Length: > 0 } model ? model : null,
            MaxTokens = (int?)(body.Whole("max_completion_tokens", 1, int.MaxValue) ?? body.Whole("max_tokens", 1, int.MaxValue)),
            Temperature = (float?)body.Number("temperature", 0, 2),
            TopP = (float?)body.Number("top_p", 0, 1),
            TopK = body.Whole("top_k", -1, int.MaxValue) is { } topK ? (int)Math.Max(0, topK) : null,
            PresencePenalty = (float?)body.Number("presence_penalty", -2, 2),
            FrequencyPenalty = (float?)body.Number("frequency_penalty", -2, 2),
            RepetitionPenalty = (float?)body.Number("repetition_penalty", 0, 10),
            Seed = body.Whole("seed", long.MinValue, long.MaxValue),
            Stop = body.Texts("stop"),
            Bucket = Bucket(body),
        };
        bool usage = body.Section("stream_options")?.Flag("include_usage") == true;
        return new(prompt, options, body.Flag("stream") == true, usage, prompt is RawPrompt && body.Flag("echo") == true);
    }

    /// <summary>To ignore one of these would give an answer that is not what the caller relies on.</summary>
    private static void RefuseWhatCannotBeServed(Fields body)
    {
        (string Name, bool Asked, string Why)[] wishes =
        [
            ("n", body.Whole("n", 1, int.MaxValue) > 1, "A request gives one choice. Send one request for each"),
            ("best_of", body.Whole("best_of", 0, int.MaxValue) > 1, "A request gives one choice. Send one request for each"),
            ("logprobs", body["logprobs"] is { ValueKind: not JsonValueKind.False } count && count.GetRawText() != "0",
                "Compute nodes return no probabilities. Leave it out"),
            ("logit_bias", body["logit_bias"] is { ValueKind: JsonValueKind.Object } bias && bias.GetPropertyCount() > 0,
                "A bias would make the job stand out, so none is sent. Leave it out"),
            ("response_format", body.Section("response_format")?.Text("type") is not (null or "text"),
                "No format can be enforced. Ask for it in the prompt"),
            ("modalities", body.Texts("modalities").Any(kind => kind != "text"), "Models here write only text. Leave it out"),
            ("suffix", body.Text("suffix") is { Length: > 0 }, "Models here only continue a text. Leave it out"),
            ("functions", body.Sections("functions").Count > 0, "It is the older form of 'tools'. Use those"),
        ];
        if (wishes.FirstOrDefault(wish => wish.Asked) is { Asked: true } refused)
        {
            throw ApiError.Unsupported(refused.Name, $"'{refused.Name}' cannot be served. {refused.Why}.");
        }
    }
}
