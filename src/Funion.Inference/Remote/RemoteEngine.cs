using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Forwards token ids to an OpenAI-compatible server, which does the batching. It needs no libtorch.</summary>
internal sealed class RemoteEngine : IInferenceEngine
{
    // The edge cancels a job, so this only ends a request whose owner has gone without doing so.
    private static readonly TimeSpan LongestRequest = TimeSpan.FromHours(2);

    private readonly JobQueue queue = new();
    private readonly CancellationTokenSource stop = new();
    private readonly CompletionServer server;
    private readonly string servedName;

    private RemoteEngine(CompletionServer server, string servedName, ModelProfile profile)
    {
        (this.server, this.servedName, Profile) = (server, servedName, profile);
        _ = ServeAsync();
    }

    public ModelProfile Profile { get; }

    /// <summary>Asks the server for its model and times it.</summary>
    /// <param name="folder">The model's settings. It needs no weights.</param>
    /// <param name="name">What the directory calls the model.</param>
    /// <param name="options">The server.</param>
    /// <param name="time">Times the server.</param>
    /// <param name="cancel">Ends the start.</param>
    public static async Task<RemoteEngine> ConnectAsync(string folder, string name, RemoteOptions options, TimeProvider time, CancellationToken cancel)
    {
        if (options.Fault() is { } fault)
        {
            throw new FunionException(FunionError.InvalidInput, $"The inference server's settings are wrong: {fault}.");
        }

        RemoteModel model = RemoteModel.Read(folder);
        CompletionServer server = new(options, model.Vocabulary, model.Generation.StopIds);
        RemoteEngine? engine = null;
        try
        {
            ServedModel served = await ChooseAsync(server, options, cancel);
            int context = (served.MaxModelLen ?? model.Context) is >= 2 and int length ? length : throw new ServerException("states no context length");
            return engine = new(server, served.Id, new()
            {
                Name = name,
                WeightsDigest = model.Digest(served.Id),
                Costs = await new RemoteCosts(server, served.Id, options, time).MeasureAsync(context, model.Vocabulary, cancel),
                MaxJobs = options.MaxJobs,
                ContextLength = context,
                VocabularySize = model.Vocabulary,
                CacheTokens = options.CacheTokens > 0 ? options.CacheTokens : (int)Math.Min(int.MaxValue, (long)context * options.MaxJobs),
                DefaultSampling = model.Generation.Sampling,
            });
        }
        catch (Exception error) when (error is ServerException || (error is OperationCanceledException && !cancel.IsCancellationRequested))
        {
            string why = error is ServerException ? error.Message : $"did not answer within {options.StartPatience.TotalSeconds:0.#} s";
            throw new FunionException(
                FunionError.Unavailable, $"The inference server at {options.Url.Authority} {why}. Check the server and its settings.", error);
        }
        finally
        {
            if (engine is null)
            {
                server.Dispose();
            }
        }
    }

    public IDisposable Submit(InferenceInput input, TimeSpan timeLeft, Action<InferenceOutput> done) =>
        queue.Add(input, TextJobRules.FaultIn(input, Profile), timeLeft, done);

    public void Dispose()
    {
        queue.Close();
        stop.Cancel();
    }

    private static async Task<ServedModel> ChooseAsync(CompletionServer server, RemoteOptions options, CancellationToken cancel)
    {
        using CancellationTokenSource patience = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        patience.CancelAfter(options.StartPatience);
        ServedModel[] listed = await server.ListAsync(patience.Token);
        if (listed.Where(model => options.Model is null || model.Id == options.Model).ToArray() is [ServedModel only])
        {
            return only;
        }

        string names = string.Concat(string.Join(", ", listed.Select(model => model.Id)).Where(letter => letter is >= ' ' and <= '~').Take(300));
        throw listed.Length == 0 ? new ServerException("lists no model") : new FunionException(
            FunionError.InvalidInput, $"The inference server at {options.Url.Authority} serves {names}. Name one of them as the served model.");
    }

    private async Task ServeAsync()
    {
        await Task.WhenAll(Enumerable.Range(0, Profile.MaxJobs).Select(async _ =>
        {
            while (await queue.TakeAsync(1).ConfigureAwait(false) is [QueuedJob job])
            {
                await ForwardAsync(job).ConfigureAwait(false);
            }
        })).ConfigureAwait(false);
        server.Dispose();
    }

    private async Task ForwardAsync(QueuedJob job)
    {
        if (job.Input is not TextInput input)
        {
            return;
        }

        using CancellationTokenSource cancel = CancellationTokenSource.CreateLinkedTokenSource(stop.Token, job.Cancelled);
        cancel.CancelAfter(LongestRequest);
        try
        {
            job.Finish((await server.CompleteAsync(servedName, input, ignoreStops: false, cancel.Token).ConfigureAwait(false)).Output);
        }
        catch (ServerException error)
        {
            job.Finish(new FailedOutput($"The node's inference server {error.Message}. Send the job again."));
        }
        catch (Exception error) when (error is OperationCanceledException or HttpRequestException)
        {
            job.Finish(JobQueue.Stopped);
        }
    }
}
