using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>One job from submission to answer, over as many attempts as its deadline allows. Used under the sender's gate.</summary>
internal sealed class Job(JobPlan plan, IProgress<JobProgress>? progress, ClientContext context)
{
    private static readonly TimeSpan ReportEvery = TimeSpan.FromMilliseconds(250);
    private readonly TaskCompletionSource<JobResult> _result = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ProgressRelay? _progress = progress is null ? null : new(progress, context.Clock);
    private readonly TimeSpan _submitted = context.Clock.Elapsed;
    private TimeSpan _notBefore;
    private JobProgress? _reported;
    private string? _retryReason;
    private uint _overflowed;
    private int _attempts;

    public Task<JobResult> Result => _result.Task;

    public bool IsOver { get; private set; }

    public Attempt? Attempt { get; private set; }

    public CancellationTokenRegistration Cancellation { get; set; }

    public bool WantsAttempt => !IsOver && Attempt is null && Now >= _notBefore;

    private TimeSpan Now => context.Clock.Elapsed;

    public void Begin(EchoSender sender, Func<bool> mayDispatch, Action changed)
    {
        _attempts++;
        Attempt = new(sender, plan, _overflowed, mayDispatch, changed);
    }

    public void Review()
    {
        Report();
        if (Attempt?.Output is { } output)
        {
            Conclude(output, Attempt.Bucket);
        }
        else if (context.Directory.Current is { } current && current.Parameters.UserPayload != plan.Parameters.UserPayload)
        {
            Fail(FunionError.Unavailable, "The network changed its packet size while the job was under way. Submit it again.");
        }
        else if (Now - _submitted >= plan.Deadline)
        {
            string why = _retryReason is null ? "" : $" The last of {_attempts} attempts to end did so because {_retryReason}.";
            Fail(FunionError.Unavailable, $"No answer came within {JobPlan.Seconds(plan.Deadline)}.{why} Check the network, or try again later.");
        }
        else if (Attempt?.Failure is { } reason)
        {
            // A pause that grows, and is drawn, so that clients who were declined together do not return together.
            Retry(reason, plan.Parameters.MeanEcho * (Math.Min(_attempts - 1, 4) * context.Random.NextDouble()));
        }
    }

    public void Cancel(CancellationToken cancellation) => End(() => _result.TrySetCanceled(cancellation));

    public void Fail(FunionError error, string message) => End(() => _result.TrySetException(new FunionException(error, message)));

    private void Conclude(InferenceOutput output, uint bucket)
    {
        TimeSpan edge = plan.Parameters.Edge(bucket);
        switch (output)
        {
            case OverflowOutput when plan.HasExplicitBucket:
                Fail(FunionError.Overflow, $"A bucket of {JobPlan.Seconds(edge)} is too short: the work was unfinished at its edge. Choose a longer one, or none.");
                break;
            case OverflowOutput when context.Directory.Current?.ComputeCouriers.All(courier => plan.Fit(courier, bucket) is null) == true:
                Fail(FunionError.TooLarge, $"The work was unfinished in the model's largest bucket, {JobPlan.Seconds(edge)}. Ask for fewer tokens.");
                break;
            case OverflowOutput:
                _overflowed = bucket;
                Retry($"the work overflowed its bucket of {JobPlan.Seconds(edge)}", TimeSpan.Zero);
                break;
            case FailedOutput failed:
                Fail(FunionError.JobFailed, $"The compute node could not run the job: {failed.Reason.TrimEnd('.')}.");
                break;
            default:
                JobResult result = new(output, _attempts, edge, Now - _submitted);
                End(() => _result.TrySetResult(result));
                break;
        }
    }

    private void Retry(string reason, TimeSpan pause)
    {
        (_retryReason, _notBefore) = (reason, Now + pause);
        Attempt?.Dispose();
        Attempt = null;
    }

    private void End(Action complete)
    {
        IsOver = true;
        Attempt?.Dispose();
        Attempt = null;
        Cancellation.Unregister();
        if (_progress is null)
        {
            complete();
        }
        else
        {
            _progress.Finish(complete);
        }
    }

    private void Report()
    {
        if (_progress is null)
        {
            return;
        }

        JobProgress now = (Attempt?.Progress() ?? new() { Bucket = plan.LikelyBucket }) with
        {
            Attempt = Attempt is null ? _attempts + 1 : _attempts,
            RetryReason = _retryReason,
            Elapsed = Now - _submitted,
        };
        if (_reported is null || now.Elapsed - _reported.Elapsed >= ReportEvery || now with { Elapsed = _reported.Elapsed, UntilEdge = _reported.UntilEdge } != _reported)
        {
            _progress.Report(_reported = now);
        }
    }
}
