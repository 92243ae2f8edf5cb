using System.Collections.Concurrent;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node.Tests;

/// <summary>A steady stream of jobs and of boxes, from two clients, that remembers what became of each.</summary>
internal sealed class Traffic : IAsyncDisposable
{
    private static readonly TimeSpan BoxEvery = TimeSpan.FromSeconds(10);

    private readonly CancellationTokenSource _stop = new();
    private readonly ConcurrentQueue<(DateTime Asked, TextResult Result)> _answers = new();
    private readonly FunionClient _client;
    private readonly MixnetSession _boxes;
    private readonly Task[] _streams;

    private Traffic(MixnetSession jobs, MixnetSession boxes)
    {
        (_client, _boxes, Boxes) = (jobs is null ? null : new FunionClient(jobs), boxes, new BoxLedger(boxes.Sender));
        _streams = [Task.Run(StoreAsync), .. Enumerable.Range(0, jobs is null ? 0 : 2).Select(_ => Task.Run(AskAsync))];
    }

    public BoxLedger Boxes { get; }

    /// <summary>Of the client that asks, if there is one.</summary>
    public SessionStatus Status => _client?.Session.Status ?? _boxes.Status;

    public NetworkDirectory Directory => Status.Directory;

    public static async Task<Traffic> StartAsync(ClientSettings settings, bool jobs = true, TimeSpan clockOffset = default) =>
        new(jobs ? await ConnectAsync(settings, clockOffset) : null, await ConnectAsync(settings, clockOffset));

    /// <summary>Returns when two jobs that were asked after this call have their answers.</summary>
    public Task AnswersAsync()
    {
        var now = DateTime.UtcNow;
        return Waiting.Until("two more jobs are answered", () =>
        {
            Array.Find(_streams, stream => stream.IsFaulted)?.GetAwaiter().GetResult();
            return _answers.Count(answer => answer.Asked >= now) >= 2;
        });
    }

    /// <summary>Lets what is under way finish, checks every job and box, and says how they fared.</summary>
    public async Task<string> FinishAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_streams);
        await Boxes.ReadAllAsync();
        var seconds = _answers.Select(answer => answer.Result.Total.TotalSeconds).Order().ToArray();
        return $"{Boxes.Count} boxes stored and read." + (_client is null ? "" :
            $" {seconds.Length} jobs answered: median {seconds[seconds.Length / 2]:0} s, longest {seconds[^1]:0} s, "
            + $"{_answers.Count(answer => answer.Result.Attempts > 1)} resubmitted.");
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        _client?.Dispose();
        _boxes.Dispose();
    }

    private static async Task<MixnetSession> ConnectAsync(ClientSettings settings, TimeSpan clockOffset)
    {
        var (clock, transport) = (new SystemClock(clockOffset), TlsTransport.ForClient());
        var directory = new GatewayDirectory(settings.Anchor, transport, clock, SystemRandom.Instance, null);
        var session = new MixnetSession(new(clock, SystemRandom.Instance, CipherSuite.Real, transport, directory), directory, transport, clock);
        await Waiting.Until("a client is online", () => session.IsReady);
        return session;
    }

    private async Task AskAsync()
    {
        while (!_stop.IsCancellationRequested)
        {
            var asked = DateTime.UtcNow;
            var result = await _client.AskAsync("What is a mixnet?", new() { Temperature = 0, MaxTokens = 16, Deadline = Waiting.Patience });
            Assert.Contains("mixnet", result.Text);
            _answers.Enqueue((asked, result));
        }
    }

    private async Task StoreAsync()
    {
        while (!_stop.IsCancellationRequested)
        {
            await Boxes.StoreAsync(1);
            await Task.Delay(BoxEvery, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
