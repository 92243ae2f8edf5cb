using System.Text.Json;
using Funion.Client;
using Funion.Protocol;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Funion.Proxy;

/// <summary>Every route of the proxy. Of a request, only the fields of its body that a handler names go any further.</summary>
internal sealed class Router(FunionClient client, JobTable jobs, ProxyOptions options)
{
    public const int MaxBodyBytes = 16 << 20;

    /// <summary>For the tensors of <c>funion infer</c>, in Base64.</summary>
    public const int MaxOwnerBodyBytes = 128 << 20;

    /// <summary>Jobs' requests at one time, those that joined another's job included.</summary>
    public const int MaxRequests = 256;

    private const string RetryAfterSeconds = "10";

    private readonly AccessGuard _guard = new(options);
    private readonly OpenAIEndpoints _openAI = new(client, jobs, options);
    private readonly LocalEndpoints _local = new(client, jobs, options);

    // Parsing and tokenizing take a core and much memory each, and the sender's slots must stay on time.
    private readonly SemaphoreSlim _preparing = new(2);
    private int _requests;

    public async Task HandleAsync(HttpContext http)
    {
        Responses.AddSecurityHeaders(http.Response.Headers);
        try
        {
            _guard.CheckHostAndOrigin(http);
            await RouteAsync(http);
        }
        catch (Exception error) when (!http.Response.HasStarted && !http.RequestAborted.IsCancellationRequested)
        {
            ApiError failure = ApiError.From(error);
            http.Response.StatusCode = failure.Status;
            if (failure.Status is 429 or 503)
            {
                http.Response.Headers.RetryAfter = RetryAfterSeconds;
            }

            await http.Response.SendAsync(failure.ToJson());
        }
    }

    private Task RouteAsync(HttpContext http)
    {
        // A base URL that ends in a slash makes some clients double it.
        string path = string.Join('/', (http.Request.Path.Value ?? "").Split('/', StringSplitOptions.RemoveEmptyEntries));
        if (HttpMethods.IsOptions(http.Request.Method))
        {
            http.Response.StatusCode = 204;
            return Task.CompletedTask;
        }

        if (PageFile.Find(path) is { } file)
        {
            return Only("GET", http, () => file.SendAsync(http.Response));
        }

        _guard.CheckKey(http);
        return path switch
        {
            "v1/models" => Only("GET", http, () => http.Response.SendAsync(_openAI.Models())),
            "v1/chat/completions" => PostAsync(http, body => _openAI.Complete(OpenAIRequest.Chat(body))),
            "v1/completions" => PostAsync(http, body => _openAI.Complete(OpenAIRequest.Completion(body))),
            LocalEndpoints.StatusPath => Only("GET", http, () => http.Response.SendAsync(_local.Status())),
            LocalEndpoints.JobsPath => PostAsync(http, _local.Run),
            _ when path.StartsWith("v1/models/", StringComparison.Ordinal) =>
                Only("GET", http, () => http.Response.SendAsync(_openAI.Model(Uri.UnescapeDataString(path["v1/models/".Length..])))),
            _ => throw new ApiError(404, "unknown_url", "There is no such route. Use /v1/models, /v1/chat/completions or /v1/completions."),
        };
    }

    private static Task Only(string method, HttpContext http, Func<Task> handle)
    {
        if (http.Request.Method == method || (method == "GET" && HttpMethods.IsHead(http.Request.Method)))
        {
            return handle();
        }

        http.Response.Headers.Allow = method;
        throw new ApiError(405, "method_not_allowed", $"This route takes {method}. Change the method.");
    }

    /// <param name="http">A request for a job.</param>
    /// <param name="prepare">Checks the body, and returns what runs the job and answers.</param>
    private Task PostAsync(HttpContext http, Func<Fields, RequestDelegate> prepare) => Only("POST", http, async () =>
    {
        try
        {
            await (Interlocked.Increment(ref _requests) <= MaxRequests
                ? (await PrepareAsync(http, prepare))(http)
                : throw new FunionException(FunionError.Busy, $"{MaxRequests} requests are already waiting. Try again when some have finished."));
        }
        finally
        {
            Interlocked.Decrement(ref _requests);
        }
    });

    private async Task<RequestDelegate> PrepareAsync(HttpContext http, Func<Fields, RequestDelegate> prepare)
    {
        http.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize =
            AccessGuard.IsOwner(http) ? MaxOwnerBodyBytes : MaxBodyBytes;
        using MemoryStream bytes = new();
        await http.Request.Body.CopyToAsync(bytes, http.RequestAborted);
        await _preparing.WaitAsync(http.RequestAborted);
        try
        {
            using JsonDocument body = JsonDocument.Parse(TextFile.Decode(bytes.GetBuffer().AsSpan(0, (int)bytes.Length), "The request"));
            return prepare(new(body.RootElement, ""));
        }
        catch (JsonException error)
        {
            throw new ApiError(400, "invalid_json", $"The request is not JSON of at most 64 levels (line {error.LineNumber + 1}). Correct it.");
        }
        catch (InvalidOperationException error) when (error.Source?.StartsWith("System.Text.Json", StringComparison.Ordinal) == true)
        {
            throw new ApiError(400, "invalid_json", "The request holds half of a surrogate pair. Send whole characters.");
        }
        finally
        {
            _preparing.Release();
        }
    }
}
