using System.Text.Json;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>For a progress bar. The settings and the tokenizer come first, so the total grows once, when the weights begin.</summary>
/// <param name="File">Plain ASCII, safe to print.</param>
/// <param name="Bytes">Over all files, those in the cache included.</param>
/// <param name="TotalBytes">Of all files.</param>
internal readonly record struct DownloadProgress(string File, long Bytes, long TotalBytes);

/// <summary>Brings the files that a language model needs from the hub into the cache.</summary>
internal sealed class HubDownload(HubSettings settings, HubName model, IProgress<DownloadProgress>? progress)
{
    private const string Config = "config.json", Tokenizer = "tokenizer.json";
    private const string Weights = "model.safetensors", Index = "model.safetensors.index.json";
    private const int MaxFruitlessTries = 5, MaxTries = 1000;

    private static readonly string[] Optional = ["generation_config.json", "tokenizer_config.json", "special_tokens_map.json", "chat_template.jinja"];

    private readonly HubCache cache = new(settings.Cache, model);
    private long finished, total;

    // A model that is all in the cache reports nothing, so no bar appears.
    private bool fetched;

    /// <summary>False for an engine that runs the weights elsewhere.</summary>
    public bool WithWeights { get; init; } = true;

    /// <summary>Sees the folder before the weights are fetched, and throws if they would be of no use.</summary>
    public Action<string>? Check { get; init; }

    /// <summary>Returns the snapshot's folder.</summary>
    public async Task<string> RunAsync(CancellationToken cancel)
    {
        try
        {
            if (settings.Offline)
            {
                return Cached() ?? throw new FunionException(
                    FunionError.InvalidInput,
                    $"There is no folder {model}, and no complete copy of such a model in {settings.Cache}. Unset HF_HUB_OFFLINE to download it.");
            }

            return await DownloadAsync(cancel);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new FunionException(
                FunionError.InvalidInput,
                $"Cannot keep {model} in {settings.Cache}: {error.Message.TrimEnd('.')}. Make room, or set HF_HUB_CACHE to another folder.",
                error);
        }
    }

    private async Task<string> DownloadAsync(CancellationToken cancel)
    {
        using HubClient hub = new(settings, model);
        try
        {
            HubListing listing = await hub.ListAsync(cancel);
            string folder = cache.Snapshot(listing.Commit);
            await FetchAsync(hub, listing, SmallFiles(listing), cancel);
            if (WithWeights)
            {
                Check?.Invoke(folder);
                await FetchAsync(hub, listing, WeightFiles(folder), cancel);
            }

            // Only now, so that an update that breaks off leaves the older copy in use.
            cache.Remember(listing.Commit);
            return folder;
        }
        catch (HttpRequestException error)
        {
            string why = string.Concat(error.Message.TrimEnd('.').Take(200).Select(letter => char.IsControl(letter) ? ' ' : letter));
            return Cached() ?? throw new FunionException(
                FunionError.Unavailable,
                $"There is no folder {model}, and downloading it from {settings.Endpoint.Authority} failed: {why}. "
                + "Check the name, the network and HF_ENDPOINT; the next run resumes.",
                error);
        }
    }

    private string[] SmallFiles(HubListing listing)
    {
        bool Has(string name) => listing.Files.ContainsKey(name);

        bool usable = Has(Config) && (!WithWeights || Has(Weights) || Has(Index));
        string? fault = !usable && listing.HasGguf ? "holds GGUF files, which Funion does not read. Name the repository that they were made from"
            : !Has(Config) ? $"has no {Config}, so it is no language model that Funion can load. Name another"
            : !usable ? $"has no {Weights}. Name a repository with safetensors weights"
            : !Has(Tokenizer) ? $"has no {Tokenizer}. Name a repository that has one; a tokenizer.model is not enough"
            : null;
        string[] index = WithWeights && Has(Index) ? [Index] : [];
        return fault is null ? [Config, Tokenizer, .. Optional.Where(Has), .. index] : throw Unusable(fault);
    }

    private string[] WeightFiles(string folder)
    {
        string index = Path.Combine(folder, Index);
        if (HubCache.SizeOf(index) is null)
        {
            return [Weights];
        }

        try
        {
            using JsonDocument json = JsonDocument.Parse(TextFile.Read(index, HubListing.MaxBytes));
            string[] shards = [.. json.RootElement.GetProperty("weight_map").EnumerateObject().Select(at => at.Value.GetString() ?? "").Distinct()];
            return shards.All(name => HubListing.IsPlainName(name) && name.EndsWith(".safetensors", StringComparison.Ordinal))
                ? shards
                : throw Unusable("has an index that names something other than safetensors files beside it. Name another repository");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException)
        {
            throw Unusable($"has a {Index} that cannot be read. Name another repository");
        }
    }

    private string? Cached()
    {
        string? folder = cache.Commit() is { } commit ? cache.Snapshot(commit) : null;
        string[] weights = folder is not null && WithWeights ? WeightFiles(folder) : [];
        return folder is not null && weights.Append(Config).Append(Tokenizer).All(name => HubCache.SizeOf(Path.Combine(folder, name)) is not null)
            ? folder
            : null;
    }

    private async Task FetchAsync(HubClient hub, HubListing listing, string[] names, CancellationToken cancel)
    {
        HubFile[] files = [.. names.Select(name => listing.Files.GetValueOrDefault(name) switch
        {
            null => throw Unusable($"lacks {name}, which its index names. Name another repository"),
            { Hash: null } => throw (listing.Gated ? hub.Gated() : Unusable($"is listed with no checksum for {name}. Check HF_ENDPOINT")),
            HubFile file => file,
        })];
        total += files.Sum(file => file.Size);
        foreach (HubFile file in files)
        {
            if (!cache.Has(listing.Commit, file))
            {
                // What an earlier run left may be the damaged part, so a mismatch earns one fresh start.
                Task<bool> AddAsync() => cache.AddAsync(listing.Commit, file, part => CompleteAsync(hub, listing.Commit, file, part, cancel), cancel);
                if (!await AddAsync() && !await AddAsync())
                {
                    throw new FunionException(
                        FunionError.Unavailable, $"{file.Name} of {model} failed its checksum twice and was discarded. Check HF_ENDPOINT and any proxy.");
                }
            }

            finished += file.Size;
            if (fetched)
            {
                progress?.Report(new(file.Name, finished, total));
            }
        }
    }

    private async Task CompleteAsync(HubClient hub, string commit, HubFile file, FileStream part, CancellationToken cancel)
    {
        fetched = true;
        long furthest = part.Length;
        for (int tries = 1, fruitless = 0; ; tries++)
        {
            try
            {
                await hub.FetchAsync(commit, file, part, () => progress?.Report(new(file.Name, finished + part.Position, total)), cancel);
                return;
            }
            catch (HttpRequestException)
            {
                (fruitless, furthest) = part.Length > furthest ? (0, part.Length) : (fruitless + 1, furthest);
                if (fruitless == MaxFruitlessTries || tries == MaxTries)
                {
                    throw;
                }
            }

            await Task.Delay(settings.RetryDelay * (1 << Math.Max(0, fruitless - 1)), cancel);
        }
    }

    private FunionException Unusable(string fault) => new(FunionError.InvalidInput, $"{model} {fault}.");
}
