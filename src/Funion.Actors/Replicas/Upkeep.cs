using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>The one actor of a replica that erases what has expired and moves boxes to new holders.</summary>
internal sealed class Upkeep(NodeContext context, IBoxStore store, StorageLinks links, Asker asker) : UntypedActor, IDisposable
{
    private static readonly TimeSpan ExpireEvery = TimeSpan.FromSeconds(30);
    private readonly Rebalancer _rebalancer = new(context, store, links);
    private readonly CancellationTokenSource _stop = new();

    public void Dispose() => _stop.Dispose();

    protected override void PreStart()
    {
        asker.Watch(_rebalancer.RunAsync(_stop.Token));
        asker.Watch(ExpireAsync(_stop.Token));
    }

    protected override void PostStop() => _stop.Cancel();

    protected override void OnReceive(object message)
    {
        if (message is LinkFrame { Frame: { HasCopied: true } receipt } && receipt.Exchange.AsId() is { } exchange)
        {
            _rebalancer.Copied(exchange, receipt.Copied);
        }
    }

    private async Task ExpireAsync(CancellationToken stopped)
    {
        for (; !stopped.IsCancellationRequested; await context.Clock.DelayAsync(ExpireEvery).ConfigureAwait(false))
        {
            await store.ExpireAsync(context.Clock.UtcNow).SucceedsAsync().ConfigureAwait(false);
        }
    }
}
