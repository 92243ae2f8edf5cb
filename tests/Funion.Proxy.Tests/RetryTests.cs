using Funion.Client;
using Funion.Protocol;

namespace Funion.Proxy.Tests;

public class RetryTests : ProxyTest
{
    private const string Streamed = Hi + """, "stream": true """;

    public RetryTests() => Session.Answer = null;

    private static JobRequest Request => new(FakeSession.Offer("toy"), new TextInput([1, 2], 5, new()));

    [Fact]
    public async Task A_retry_joins_the_job_whose_caller_hung_up_and_a_later_request_does_not()
    {
        (await PostAsync(Streamed)).Dispose();
        var retry = await EventsAsync(await PostAsync(Streamed));
        Session.Jobs.Single().Finish(" one");
        Assert.Contains(await retry.ToListAsync(), data => data.Contains(" one"));

        using var later = await PostAsync(Streamed);
        Assert.Equal(2, Session.Jobs.Count);
    }

    [Fact]
    public async Task Requests_that_differ_do_not_share_a_job()
    {
        using var first = await PostAsync(Streamed);
        using var second = await PostAsync(Streamed + """, "seed": 1 """);
        using var third = await PostAsync(Streamed.Replace("Hi", "Ho"));
        Assert.Equal(3, Session.Jobs.Count);
    }

    [Fact]
    public async Task Requests_past_the_bound_get_429_until_some_have_finished()
    {
        var waiting = await Task.WhenAll(Enumerable.Range(0, Router.MaxRequests).Select(_ => PostAsync(Streamed)));
        var refused = await PostAsync(Hi);
        Assert.Equal("rate_limit_error", (await ErrorAsync(refused, 429)).Text("type"));
        Assert.NotNull(refused.Headers.RetryAfter);

        Session.Answer = " two";
        Session.Jobs.Single().Finish(" one");
        await Task.WhenAll(waiting.Select(response => response.Content.ReadAsStringAsync()));
        await ChoiceAsync(Hi);
    }

    [Fact]
    public async Task An_answer_that_came_between_two_tries_waits_for_the_second()
    {
        using var jobs = new JobTable(Session, new HeldTimers());
        jobs.Join(Request, "toy", mayRetry: true).Dispose();
        Session.Jobs.Single().Finish(" one");

        using var retry = jobs.Join(Request, "toy", mayRetry: true);
        Assert.Same(await Session.Jobs.Single().Result.Task, await retry.CollectAsync(default));
    }

    [Fact]
    public async Task A_job_that_nobody_returns_for_is_cancelled()
    {
        var time = new HeldTimers();
        using var jobs = new JobTable(Session, time);
        jobs.Join(Request, "toy", mayRetry: true).Dispose();
        Assert.Equal((JobTable.Linger, 1), (time.Due, jobs.Running.Count));

        time.Fire();
        await UntilAsync(() => Session.Jobs.Single().Result.Task.IsCanceled);
        Assert.Empty(jobs.Running);
    }

    private sealed class HeldTimers : TimeProvider
    {
        public Action Fire { get; private set; }

        public TimeSpan Due { get; private set; }

        public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period)
        {
            (Fire, Due) = (() => callback(state), dueTime);
            return base.CreateTimer(callback, state, Timeout.InfiniteTimeSpan, period);
        }
    }
}
