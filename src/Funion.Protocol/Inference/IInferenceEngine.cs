namespace Funion.Protocol;

/// <summary>One loaded model that runs many jobs at once. Safe to call from any thread.</summary>
internal interface IInferenceEngine : IDisposable
{
    ModelProfile Profile { get; }

    /// <summary>
    /// Queues a job and returns at once. <paramref name="done"/> is called once, on any thread, with a
    /// <see cref="FailedOutput"/> for bad input. Disposing the result cancels the job and frees its memory.
    /// </summary>
    /// <param name="input">Comes from a stranger, so the engine checks it.</param>
    /// <param name="timeLeft">Until the job's edge. The nearest edge is served first.</param>
    /// <param name="done">Must not block.</param>
    IDisposable Submit(InferenceInput input, TimeSpan timeLeft, Action<InferenceOutput> done);
}
