using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;

namespace Funion.Proxy;

/// <summary>A refusal or failure in OpenAI's shape.</summary>
internal sealed class ApiError(int status, string code, string message, string? parameter = null) : Exception(message)
{
    public int Status { get; } = status;

    public string Code { get; } = code;

    public static ApiError Invalid(string parameter, string message) => new(400, "invalid_value", message, parameter);

    public static ApiError Unsupported(string parameter, string message) => new(400, "unsupported_value", message, parameter);

    public static ApiError From(Exception error) => error switch
    {
        ApiError known => known,
        FunionException { Error: FunionError.InvalidInput } => new(400, "invalid_value", error.Message),
        FunionException { Error: FunionError.UnknownModel } => new(404, "model_not_found", error.Message, "model"),
        FunionException { Error: FunionError.TooLarge } => new(400, "context_length_exceeded", error.Message),
        FunionException { Error: FunionError.Overflow } => new(400, "bucket_overflow", error.Message, "bucket_seconds"),
        FunionException { Error: FunionError.Busy } => new(429, "rate_limit_exceeded", error.Message),
        FunionException { Error: FunionError.Unavailable } => new(503, "network_unavailable", error.Message),
        FunionException => new(502, "job_failed", error.Message),
        BadHttpRequestException bad => new(bad.StatusCode, "invalid_request", error.Message),
        OperationCanceledException or ObjectDisposedException => new(503, "proxy_stopping", "The proxy is stopping. Start it and ask again."),

        // The message of an unforeseen fault could quote a prompt.
        _ => new(500, "internal_error", $"The proxy failed with {error.GetType().Name}. Ask again, and report it if it recurs."),
    };

    public JsonObject ToJson() => new()
    {
        ["error"] = new JsonObject
        {
            ["message"] = Message,
            ["type"] = Status switch { 429 => "rate_limit_error", >= 500 => "server_error", _ => "invalid_request_error" },
            ["param"] = parameter,
            ["code"] = Code,
        },
    };
}
