namespace Funion.Inference;

/// <summary>An OpenAI-compatible server that the operator already runs, such as vLLM or NIM.</summary>
/// <param name="Url">With or without <c>/v1</c> at its end.</param>
internal sealed record RemoteOptions(Uri Url)
{
    /// <summary>The server's name for the model. Null takes the only one that it lists.</summary>
    public string? Model { get; init; }

    public string? ApiKey { get; init; }

    /// <summary>The requests in flight at once. The costs are measured with this many.</summary>
    public int MaxJobs { get; init; } = 16;

    /// <summary>The tokens that the server's key-value cache holds. 0 assumes a whole context for each job.</summary>
    public int CacheTokens { get; init; }

    /// <summary>The longest wait for each request at start.</summary>
    public TimeSpan StartPatience { get; init; } = TimeSpan.FromMinutes(2);

    public string? Fault() =>
        Url is not { IsAbsoluteUri: true, Scheme: "http" or "https" } ? "its address must start with http:// or https://"
        : Url.UserInfo != "" || Url.Query != "" ? "its address must hold no password or query; give an API key instead"
        : ApiKey?.Any(letter => letter is <= ' ' or > '~') == true ? "its API key must be ASCII without spaces"
        : MaxJobs is < 1 or > JobQueue.Capacity ? $"its number of jobs must be from 1 to {JobQueue.Capacity}"
        : CacheTokens < 0 ? "its cache's size must not be negative"
        : null;

    public override string ToString() => nameof(RemoteOptions);
}
