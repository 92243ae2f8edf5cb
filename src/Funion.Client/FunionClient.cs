using System.Runtime.CompilerServices;
using Funion.Protocol;
using Microsoft.Extensions.AI;

namespace Funion.Client;

/// <summary>
/// Asks a Funion network's models without showing who asks. The compute node does see each prompt and answer. Safe to use from
/// any thread, for many jobs at once.
/// </summary>
/// <remarks>
/// A client sends cover traffic from <see cref="ConnectAsync(string, CancellationToken)"/> until <see cref="Dispose"/>. Keep one for
/// as long as the program runs: connecting only to ask shows an observer when you asked. A job fails with
/// <see cref="FunionException"/>, and one that cannot be served fails before anything is sent.
/// </remarks>
public sealed class FunionClient : IChatClient
{
    private readonly TimeProvider _time;

    /// <param name="session">Disposed with the client.</param>
    /// <param name="time">For the date that chat templates see.</param>
    internal FunionClient(IMixnetSession session, TimeProvider? time = null) =>
        (Session, Catalog, _time) = (session, new(session), time ?? TimeProvider.System);

    /// <summary>The models in the current directory. Reading them causes no traffic.</summary>
    public IReadOnlyList<ModelInfo> Models => [.. Catalog.Models.Select(model => new ModelInfo(model))];

    /// <summary>Sentences to show a user, such as that the network is too small to hide anyone.</summary>
    public IReadOnlyList<string> Warnings =>
        Session.Status is { Directory: { } directory } status && QuietWarning.Of(directory) is { } quiet
            ? [.. status.Warnings, quiet]
            : Session.Status.Warnings;

    internal IMixnetSession Session { get; }

    internal ModelCatalog Catalog { get; }

    /// <summary>Goes online, and returns once the network's directory and tokenizers have arrived.</summary>
    /// <param name="configPath">The <c>client.conf</c> that the network publishes.</param>
    /// <param name="cancellationToken">Gives up connecting.</param>
    public static async Task<FunionClient> ConnectAsync(string configPath, CancellationToken cancellationToken = default) =>
        await ConnectAsync(ClientSettings.Load(configPath), cancellationToken).ConfigureAwait(false);

    /// <summary>Asks a chat model one question.</summary>
    public Task<TextResult> AskAsync(
        string question, TextOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellationToken = default) =>
        RunAsync(Conversation.Of(question), options, progress, cancellationToken);

    /// <summary>Has a chat model answer a conversation. For tools, use the client as an <see cref="IChatClient"/>.</summary>
    public async Task<TextResult> ChatAsync(
        IEnumerable<ChatMessage> messages,
        TextOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        await RunAsync(ChatAdapter.ToConversation(messages, null), options, progress, cancellationToken).ConfigureAwait(false);

    /// <summary>Has a model continue a text, without a chat template. The result keeps its leading space.</summary>
    public Task<TextResult> CompleteAsync(
        string text, TextOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellationToken = default) =>
        RunAsync(new RawPrompt(text), options, progress, cancellationToken);

    /// <summary>Runs a tensor model on the tensors that its <see cref="ModelInfo.Inputs"/> lists.</summary>
    public async Task<TensorResult> InferAsync(
        IReadOnlyList<NamedTensor> inputs,
        JobOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        TensorJob job = Prepare([.. inputs.Select(tensor => tensor.ToData())], options ?? new());
        return job.Finish(await Session.RunAsync(job.Request, progress, cancellationToken).ConfigureAwait(false));
    }

    /// <inheritdoc/>
    public async Task<ChatResponse> GetResponseAsync(
        IEnumerable<ChatMessage> messages, ChatOptions? options = null, CancellationToken cancellationToken = default) =>
        ChatAdapter.ToResponse(
            await RunAsync(ChatAdapter.ToConversation(messages, options), ChatAdapter.ToOptions(options), null, cancellationToken).ConfigureAwait(false));

    /// <summary>No tokens are streamed over the network, so the answer comes whole.</summary>
    public async IAsyncEnumerable<ChatResponseUpdate> GetStreamingResponseAsync(
        IEnumerable<ChatMessage> messages, ChatOptions? options = null, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        ChatResponse response = await GetResponseAsync(messages, options, cancellationToken).ConfigureAwait(false);
        foreach (ChatResponseUpdate update in response.ToChatResponseUpdates())
        {
            yield return update;
        }
    }

    /// <inheritdoc/>
    object? IChatClient.GetService(Type serviceType, object? serviceKey) =>
        serviceKey is not null ? null
        : serviceType == typeof(ChatClientMetadata) ? new ChatClientMetadata("funion")
        : serviceType.IsInstanceOfType(this) ? this
        : null;

    /// <summary>Goes offline. Jobs that are still running fail.</summary>
    public void Dispose() => Session.Dispose();

    internal static async Task<FunionClient> ConnectAsync(ClientSettings settings, CancellationToken cancellation) =>
        new(await MixnetSession.ConnectAsync(settings, cancellation).ConfigureAwait(false));

    internal TextJob Prepare(Prompt prompt, TextOptions options)
    {
        ListedModel model = Catalog.Find(options.Model, text: true);
        return new(model, Catalog.Tokenizer(model.Offer), prompt, options, _time.GetUtcNow());
    }

    internal TensorJob Prepare(IReadOnlyList<TensorData> inputs, JobOptions options) =>
        new(Catalog.Find(options.Model, text: false), inputs, options);

    internal async Task<TextResult> RunAsync(Prompt prompt, TextOptions? options, IProgress<JobProgress>? progress, CancellationToken cancellation)
    {
        // Loading a large tokenizer takes seconds, which a caller's own thread should not spend.
        TextJob job = await Task.Run(() => Prepare(prompt, options ?? new()), cancellation).ConfigureAwait(false);
        return job.Finish(await Session.RunAsync(job.Request, progress, cancellation).ConfigureAwait(false));
    }
}
