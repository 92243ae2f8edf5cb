using Funion.Client;
using Funion.Inference;
using Microsoft.Extensions.Logging;

namespace Funion.Node;

/// <summary>The <c>funion.worker</c> section: which model, and on what.</summary>
internal sealed record WorkerSettings(ModelSpec Spec, SettingsSection Section)
{
    private const int MostTokens = 1 << 24;

    private static readonly string[] LocalOnly = ["devices", "precision", "context-length", "chunk-tokens", "threads", "fused-kernels"];

    public static WorkerSettings Read(SettingsSection funion)
    {
        SettingsSection worker = funion.Section(
            "worker", ["model", "model-name", "max-jobs", "cache-tokens", "default-max-tokens", "largest-bucket", "remote", .. LocalOnly]);
        (int? jobs, int cache) = (worker.Whole("max-jobs", 1, 1024), worker.Whole("cache-tokens", 1, int.MaxValue) ?? 0);
        return new(
            new(worker.Text("model"))
            {
                Name = worker.Text("model-name"),
                BaseFolder = worker.Resolve("model", "."),
                DefaultMaxTokens = worker.Whole("default-max-tokens", 1, MostTokens),
                LargestBucket = worker.Duration("largest-bucket", 1, 3600),
                Remote = worker["remote"] is null ? null : ReadRemote(worker, jobs, cache),
                Engine = new()
                {
                    Device = worker.Texts("devices") is [_, ..] devices ? string.Join(',', devices) : "cpu",
                    Precision = worker.Choice<Precision>("precision") ?? Precision.Auto,
                    MaxJobs = jobs ?? 0,
                    CacheTokens = cache,
                    ContextLength = worker.Whole("context-length", 2, MostTokens) ?? 0,
                    ChunkTokens = worker.Whole("chunk-tokens", 1, MostTokens) ?? 0,
                    Threads = worker.Whole("threads", 1, 1024) ?? 0,
                    FusedKernels = worker.Flag("fused-kernels") ?? true,
                },
            },
            worker);
    }

    /// <summary>A model from the command line, as a file in another folder must name it.</summary>
    /// <exception cref="FunionException">It is neither a folder nor a name at the hub.</exception>
    public static string? Anchored(string? model) => model is null ? null
        : ModelSource.Find(model, Environment.CurrentDirectory).Folder is { } folder && Directory.Exists(model) ? folder
        : model;

    public async Task<LoadedModel> LoadAsync(ILogger log, CancellationToken cancellation)
    {
        try
        {
            log.LogInformation("Loading {Model}.", Spec.Source ?? ModelSource.ToyName);
            LoadedModel model = await ModelLoader.LoadAsync(Spec, new DownloadLog(log), cancellation);
            log.LogInformation("Loaded {Model}, for {Jobs} jobs at once.", model.Offer.Profile.Name, model.Offer.Profile.MaxJobs);
            return model;
        }
        catch (FunionException refusal)
        {
            throw Section.Fault("model", $"cannot be served. {refusal.Message}");
        }
    }

    private static RemoteOptions ReadRemote(SettingsSection worker, int? jobs, int cache)
    {
        if (LocalOnly.FirstOrDefault(key => worker[key] is not null) is { } ignored)
        {
            throw worker.Fault(ignored, "does not apply to a remote engine. Set it on that server instead.");
        }

        SettingsSection remote = worker.Section("remote", "url", "model", "api-key");
        RemoteOptions options = Uri.TryCreate(remote.Required("url"), UriKind.Absolute, out Uri? url)
            ? new(url) { Model = remote.Text("model"), ApiKey = remote.Text("api-key"), CacheTokens = cache }
            : throw remote.Fault("url", "is no address. Write \"http://HOST:PORT\".");
        options = options with { MaxJobs = jobs ?? options.MaxJobs };
        return options.Fault() is { } fault ? throw worker.Fault("remote", $"cannot be used: {fault}.") : options;
    }

    /// <summary>A line for each tenth of a file.</summary>
    private sealed class DownloadLog(ILogger log) : IProgress<DownloadProgress>
    {
        private (string File, long Percent) _last;

        public void Report(DownloadProgress value)
        {
            (string File, long Percent) now = (value.File, 10 * value.Bytes / Math.Max(1, value.TotalBytes) * 10);
            if (now != _last)
            {
                _last = now;
                log.LogInformation("Downloading {File}: {Percent}%.", now.File, now.Percent);
            }
        }
    }
}
