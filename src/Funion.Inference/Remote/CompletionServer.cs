using System.Net;
using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Text.Json;
using Funion.Protocol;

namespace Funion.Inference;

/// <param name="Id">What a request calls it.</param>
/// <param name="MaxModelLen">The context that the server allows, if it says.</param>
internal sealed record ServedModel(string Id, int? MaxModelLen = null);

/// <param name="Output">Without the stop token.</param>
/// <param name="CachedTokens">How much of the prompt the server took from its cache, if it says.</param>
internal readonly record struct Completion(TextOutput Output, int CachedTokens);

/// <summary>The server failed. The message is a clause that quotes nothing it sent, since its errors can repeat a prompt.</summary>
internal sealed class ServerException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>The two requests of the OpenAI API that the remote engine needs, with vLLM's fields for token ids and the cache salt.</summary>
internal sealed class CompletionServer : IDisposable
{
    private const int MaxReplyBytes = 32 << 20;

    private static readonly JsonSerializerOptions Format = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    private readonly HttpClient http;
    private readonly int vocabulary;
    private readonly IReadOnlyCollection<int> stops;

    public CompletionServer(RemoteOptions options, int vocabulary, IReadOnlyCollection<int> stops)
    {
        (this.vocabulary, this.stops) = (vocabulary, stops);
        string root = options.Url.GetLeftPart(UriPartial.Path).TrimEnd('/');

        // Prompts go to the named server and nowhere else: not to a proxy from the environment, and not after a redirect.
        http = new(new SocketsHttpHandler
        {
            UseProxy = false,
            AllowAutoRedirect = false,
            UseCookies = false,
            ActivityHeadersPropagator = null,
            ConnectTimeout = TimeSpan.FromSeconds(10),

            // vLLM closes a connection that is idle for 5 s, and a request that crosses that close would fail.
            PooledConnectionIdleTimeout = TimeSpan.FromSeconds(2),
        })
        {
            BaseAddress = new(root.EndsWith("/v1", StringComparison.Ordinal) ? $"{root}/" : $"{root}/v1/"),
            Timeout = Timeout.InfiniteTimeSpan,
            MaxResponseContentBufferSize = MaxReplyBytes,
        };
        http.DefaultRequestHeaders.Authorization = options.ApiKey is { Length: > 0 } key ? new("Bearer", key) : null;
    }

    public async Task<ServedModel[]> ListAsync(CancellationToken cancel) =>
        [.. (await ReadAsync<ModelList>(http.GetAsync("models", cancel), cancel)).Data.OfType<ServedModel>()];

    /// <summary>Cancelling closes the connection, which is how the server is told to abort.</summary>
    /// <param name="model">The server's name for it.</param>
    /// <param name="job">Already checked.</param>
    /// <param name="ignoreStops">For measuring: write all the tokens asked for.</param>
    /// <param name="cancel">Must fire at some time, as nothing else bounds the wait.</param>
    public async Task<Completion> CompleteAsync(string model, TextInput job, bool ignoreStops, CancellationToken cancel)
    {
        // Every field is sent, since the server fills a missing one from its own defaults. It refuses a top_p of 0, which means greedy.
        SamplingOptions sampling = job.Sampling;
        using ByteArrayContent request = new(JsonSerializer.SerializeToUtf8Bytes(
            new
            {
                Model = model,
                Prompt = job.Tokens,
                job.MaxTokens,
                Temperature = sampling.TopP == 0 ? 0 : sampling.Temperature,
                TopP = sampling.TopP == 0 ? 1 : sampling.TopP,
                TopK = sampling.TopK == 0 || sampling.TopK >= vocabulary ? -1 : sampling.TopK,
                MinP = 0,
                sampling.RepetitionPenalty,
                sampling.PresencePenalty,
                sampling.FrequencyPenalty,
                sampling.Seed,
                StopTokenIds = ignoreStops ? [] : stops,
                IgnoreEos = ignoreStops,
                AddSpecialTokens = false,
                ReturnTokenIds = true,
                CacheSalt = RandomNumberGenerator.GetHexString(64, lowercase: true),
                Stream = false,
            },
            Format));
        request.Headers.ContentType = new MediaTypeHeaderValue("application/json");
        Reply reply = await ReadAsync<Reply>(http.PostAsync("completions", request, cancel), cancel);
        return reply.Choices is [{ } choice]
            ? new(OutputOf(choice, job), reply.Usage?.PromptTokensDetails?.CachedTokens ?? 0)
            : throw new ServerException("did not send exactly one answer");
    }

    public void Dispose() => http.Dispose();

    private static async Task<T> ReadAsync<T>(Task<HttpResponseMessage> sent, CancellationToken cancel)
    {
        try
        {
            using HttpResponseMessage reply = await sent;
            return reply.StatusCode switch
            {
                HttpStatusCode.OK => JsonSerializer.Deserialize<T>(await reply.Content.ReadAsByteArrayAsync(cancel), Format) ?? throw new JsonException(),
                HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden => throw new ServerException("wants another API key"),
                HttpStatusCode status => throw new ServerException($"answered with status {(int)status}"),
            };
        }
        catch (JsonException)
        {
            throw new ServerException("did not answer as the OpenAI API does");
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            throw new ServerException($"gave no whole answer ({(error as HttpRequestException)?.HttpRequestError ?? HttpRequestError.ConnectionError})", error);
        }
    }

    private TextOutput OutputOf(Choice choice, TextInput job)
    {
        int[] tokens = choice.TokenIds ?? throw new ServerException("does not support return_token_ids, as a recent vLLM does");
        bool stopped = choice.FinishReason == "stop";
        return choice.FinishReason is not ("stop" or "length") ? throw new ServerException("broke off the job")
            : choice.PromptTokenIds?.SequenceEqual(job.Tokens) == false ? throw new ServerException("changed the prompt's tokens")
            : tokens.Length > job.MaxTokens ? throw new ServerException("sent more tokens than were asked for")
            : tokens.Any(token => token < 0 || token >= vocabulary) ? throw new ServerException("sent a token that the model does not have")
            : new(stopped && tokens is [.., int last] && stops.Contains(last) ? tokens[..^1] : tokens, stopped);
    }

    private sealed record ModelList(ServedModel?[] Data);

    private sealed record Reply(Choice?[] Choices, Usage? Usage = null);

    private sealed record Choice(string? FinishReason = null, int[]? TokenIds = null, int[]? PromptTokenIds = null);

    private sealed record Usage(PromptDetails? PromptTokensDetails = null);

    private sealed record PromptDetails(int? CachedTokens = null);
}
