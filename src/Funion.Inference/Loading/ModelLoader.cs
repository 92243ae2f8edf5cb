using Funion.Crypto;
using Funion.Protocol;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>The one way from what an operator names to a running engine and its listing.</summary>
internal static class ModelLoader
{
    /// <summary>Downloads the model if need be, loads it and measures its costs.</summary>
    /// <param name="spec">What to load.</param>
    /// <param name="progress">Hears of a download, and of nothing else.</param>
    /// <param name="cancel">Returns at once. Weights that are being read are freed when that ends.</param>
    /// <exception cref="FunionException">The model is missing, damaged or unsupported, or a setting is wrong.</exception>
    public static async Task<LoadedModel> LoadAsync(ModelSpec spec, IProgress<DownloadProgress>? progress, CancellationToken cancel)
    {
        ModelSource source = ModelSource.Find(spec.Source, Path.GetFullPath(spec.BaseFolder ?? "."));
        string folder = source.Folder ?? await DownloadAsync(source.Hub!, spec, progress, cancel).ConfigureAwait(false);
        string name = spec.Name ?? spec.Engine.Name ?? source.Name;
        Task<LoadedModel> loading = Task.Run(() => OpenAsync(folder, name, spec, cancel), cancel);
        try
        {
            return await loading.WaitAsync(cancel).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            _ = loading.ContinueWith(late => late.Result.Dispose(), default, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);
            throw;
        }
    }

    private static Task<string> DownloadAsync(HubName model, ModelSpec spec, IProgress<DownloadProgress>? progress, CancellationToken cancel)
    {
        HubDownload download = new(spec.Hub ?? HubSettings.FromEnvironment(Environment.GetEnvironmentVariable), model, progress)
        {
            WithWeights = spec.Remote is null,
            Check = folder =>
            {
                ModelConfig.Read(folder);
                DeviceList.Parse(spec.Engine.Device);
            },
        };
        return download.RunAsync(cancel);
    }

    private static async Task<LoadedModel> OpenAsync(string folder, string name, ModelSpec spec, CancellationToken cancel)
    {
        if (File.Exists(Path.Combine(folder, TensorManifest.FileName)))
        {
            return spec.Remote is null && DeviceList.Parse(spec.Engine.Device) is [Device device]
                ? Listed(TorchScriptEngine.Load(folder, name, device), null, spec)
                : throw new FunionException(FunionError.InvalidInput, $"{folder} is a tensor model, which runs on one device. Name one, and no server.");
        }

        // The small files come first, so that a fault in one shows before minutes go into the weights.
        if (spec.Remote is null)
        {
            ModelConfig.Read(folder);
        }

        byte[] tokenizer = TokenizerPack.FromFolder(folder);
        IInferenceEngine engine = spec.Remote is { } remote
            ? await RemoteEngine.ConnectAsync(folder, name, remote, TimeProvider.System, cancel).ConfigureAwait(false)
            : TorchEngine.Load(folder, spec.Engine with { Name = name });
        return Listed(engine, tokenizer, spec);
    }

    private static LoadedModel Listed(IInferenceEngine engine, byte[]? tokenizer, ModelSpec spec)
    {
        ModelProfile model = engine.Profile;
        ModelOffer usual = new(model);
        ModelOffer offer = usual with
        {
            TokenizerDigest = tokenizer is null ? null : Id32.Sha256(tokenizer),
            TokenizerSize = tokenizer?.Length ?? 0,
            DefaultMaxTokens = spec.DefaultMaxTokens ?? Math.Min(usual.DefaultMaxTokens, model.ContextLength / 2),
            LargestBucket = spec.LargestBucket ?? usual.LargestBucket,
        };
        string? fault = model.IsText && offer.DefaultMaxTokens >= model.ContextLength
            ? $"the default max_tokens must be below the context of {model.ContextLength}"
            : DirectoryRules.Fault([offer]);
        if (fault is null)
        {
            return new(engine, offer, tokenizer);
        }

        engine.Dispose();
        throw new FunionException(FunionError.InvalidInput, $"The model {JsonFile.Printable(model.Name)} cannot be listed: {fault}. Correct its settings.");
    }
}
