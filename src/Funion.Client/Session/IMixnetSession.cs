using Funion.Protocol;

namespace Funion.Client;

/// <summary>A client that is online: it keeps its directory, sends cover, and runs jobs whose input is already tokens or tensors.</summary>
internal interface IMixnetSession : IDisposable
{
    /// <summary>One offer for each distinct model in the current directory.</summary>
    IReadOnlyList<ModelOffer> Models { get; }

    SessionStatus Status { get; }

    /// <summary>The packed tokenizer of a listed model, already fetched and checked against its digest. Never causes traffic.</summary>
    /// <exception cref="FunionException">It has not arrived yet.</exception>
    byte[] Tokenizer(ModelOffer model);

    /// <summary>
    /// Refuses a job that cannot be served by throwing <see cref="FunionException"/> at once, before anything is sent. The task
    /// fails with that exception too, and never yields a <see cref="FailedOutput"/>.
    /// </summary>
    Task<JobResult> RunAsync(JobRequest request, IProgress<JobProgress>? progress, CancellationToken cancellation);
}

internal sealed record JobRequest(ModelOffer Model, InferenceInput Input)
{
    /// <summary>Null picks one from the published costs, and raises it after an overflow.</summary>
    public TimeSpan? Bucket { get; init; }

    /// <summary>How long to keep trying. Null allows for the job's size and several resubmissions.</summary>
    public TimeSpan? Deadline { get; init; }
}

internal sealed record JobResult(InferenceOutput Output, int Attempts, TimeSpan Bucket, TimeSpan Total);

/// <param name="Directory">Null while there is no valid one.</param>
/// <param name="Gateway">The name of the gateway in use; null while reconnecting.</param>
/// <param name="Traffic">Since the session began.</param>
/// <param name="Jobs">Running or waiting.</param>
/// <param name="Warnings">Plain sentences, such as that the network is too small to hide anyone or that loops are being lost.</param>
internal sealed record SessionStatus(NetworkDirectory? Directory, string? Gateway, TrafficCounts Traffic, int Jobs, IReadOnlyList<string> Warnings);

internal readonly record struct TrafficCounts(long BytesSent, long BytesReceived, long RealEchoes, long CoverEchoes, long LostEchoes);
