using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;

namespace Funion.Proxy;

internal static class Responses
{
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
        + "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    public static void AddSecurityHeaders(IHeaderDictionary headers)
    {
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-store";
        headers["Referrer-Policy"] = "same-origin";
        headers["Cross-Origin-Opener-Policy"] = "same-origin";
        headers["Cross-Origin-Resource-Policy"] = "same-origin";
    }

    public static Task SendAsync(this HttpResponse response, JsonNode json)
    {
        response.ContentType = "application/json";

        // The default encoder writes only ASCII, so the length in characters is the length in bytes.
        string text = json.ToJsonString();
        response.ContentLength = text.Length;
        return response.WriteAsync(text);
    }

    /// <summary>Sends one server-sent event at once.</summary>
    public static Task SendEventAsync(this HttpResponse response, JsonNode json) => response.SendEventAsync(json.ToJsonString());

    public static Task SendEventAsync(this HttpResponse response, string data)
    {
        if (!response.HasStarted)
        {
            response.ContentType = "text/event-stream; charset=utf-8";
            response.Headers["X-Accel-Buffering"] = "no";
        }

        return response.WriteAsync($"data: {data}\n\n", response.HttpContext.RequestAborted);
    }
}
