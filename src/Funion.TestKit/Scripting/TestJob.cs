using Funion.Client;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A job that a <see cref="TestClient"/> has submitted.</summary>
public sealed class TestJob
{
    /// <summary>Past the deadline of a job in the largest bucket, so that a job always ends by itself.</summary>
    private static readonly TimeSpan Longest = TimeSpan.FromDays(1);
    private readonly TestNetwork _network;
    private readonly Task<JobResult> _result;

    internal TestJob(TestNetwork network, Task<JobResult> result) => (_network, _result) = (network, result);

    /// <summary>Whether it has been answered or has failed.</summary>
    public bool IsFinished => _result.IsCompleted;

    /// <summary>Runs the network until the job is finished. The client gives up after about five virtual minutes and eight buckets.</summary>
    /// <exception cref="FunionException">The job failed, overflowed a bucket that was chosen for it, or got no answer.</exception>
    public TestAnswer Finish()
    {
        _network.RunUntil(() => IsFinished, Longest);
        JobResult result = _result.GetAwaiter().GetResult();
        return new(TextModel.Decode(((TextOutput)result.Output).Tokens), result.Attempts, result.Bucket, result.Total);
    }
}

/// <summary>The answer to a <see cref="TestJob"/>.</summary>
public sealed record TestAnswer
{
    internal TestAnswer(string text, int attempts, TimeSpan bucket, TimeSpan total) => (Text, Attempts, Bucket, Total) = (text, attempts, bucket, total);

    /// <summary>What the engine said.</summary>
    public string Text { get; }

    /// <summary>1, unless the job was lost, declined or overflowed and so submitted again.</summary>
    public int Attempts { get; }

    /// <summary>Of the last attempt.</summary>
    public TimeSpan Bucket { get; }

    /// <summary>From submission to answer, in virtual time.</summary>
    public TimeSpan Total { get; }
}
