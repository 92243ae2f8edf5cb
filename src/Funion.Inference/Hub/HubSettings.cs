using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Where the model hub and its cache are.</summary>
internal sealed record HubSettings(Uri Endpoint, string Cache)
{
    public string? Token { get; init; }

    /// <summary>Use the cache alone and send nothing.</summary>
    public bool Offline { get; init; }

    /// <summary>The longest wait for a reply, or for the next bytes of one.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Before the first retry of a file. It doubles each time.</summary>
    public TimeSpan RetryDelay { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>Reads the variables that the hub's own tools read.</summary>
    public static HubSettings FromEnvironment(Func<string, string?> environment)
    {
        string profile = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile, Environment.SpecialFolderOption.DoNotVerify);
        string? Get(string name) => environment(name)?.Trim() is { Length: > 0 } value ? value : null;
        string? GetPath(string name) => Get(name) is ['~', '/' or '\\', .. string rest] ? Path.Combine(profile, rest) : Get(name);

        string home = GetPath("HF_HOME") ?? Path.Combine(GetPath("XDG_CACHE_HOME") ?? Path.Combine(profile, ".cache"), "huggingface");
        string tokenFile = GetPath("HF_TOKEN_PATH") ?? Path.Combine(home, "token");
        string? token = Get("HF_TOKEN") ?? (File.Exists(tokenFile) ? TextFile.Read(tokenFile, 4096).Trim() : null);
        if (token is not null && token.Any(letter => letter is <= ' ' or > '~'))
        {
            throw new FunionException(
                FunionError.InvalidInput, $"The hub token holds a space or an unusual character. Correct HF_TOKEN or {tokenFile}.");
        }

        if (!Uri.TryCreate((Get("HF_ENDPOINT") ?? "https://huggingface.co").TrimEnd('/') + "/", UriKind.Absolute, out Uri? endpoint)
            || endpoint.Scheme is not ("http" or "https"))
        {
            throw new FunionException(FunionError.InvalidInput, "HF_ENDPOINT is not a web address. Start it with https://, or unset it.");
        }

        return new(endpoint, Path.GetFullPath(GetPath("HF_HUB_CACHE") ?? GetPath("HUGGINGFACE_HUB_CACHE") ?? Path.Combine(home, "hub")))
        {
            Token = token is "" ? null : token,
            Offline = Get("HF_HUB_OFFLINE")?.ToUpperInvariant() is "1" or "ON" or "YES" or "TRUE",
        };
    }

    public override string ToString() => nameof(HubSettings);
}
