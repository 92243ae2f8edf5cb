using System.Collections.Concurrent;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// Copies a replica's boxes to their new holders when replicas join or leave, starting as soon as the next document shows it.
/// The journal lists every set of replicas since the last finished move, so that a restart carries on.
/// </summary>
internal sealed class Rebalancer(NodeContext context, IBoxStore store, StorageLinks links)
{
    /// <summary>Copies under way at once, which the links' background queues must hold.</summary>
    private const int Page = 12;
    private const int MostRemembered = 500_000;
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    /// <summary>How long after a change boxes may still come by the old placement, from slow packets and wrong clocks.</summary>
    private static readonly TimeSpan Stragglers = TimeSpan.FromMinutes(1);
    private readonly IJournal _journal = context.Journal("placement");
    private readonly ConcurrentDictionary<Id32, TaskCompletionSource<bool>> _awaited = new();
    private readonly ConcurrentDictionary<(Id32 Box, Id32 Holder, bool Tombstone), bool> _copied = new();

    public void Copied(Id32 exchange, bool stored)
    {
        if (_awaited.TryRemove(exchange, out TaskCompletionSource<bool>? receipt))
        {
            context.Clock.Post(() => receipt.SetResult(stored));
        }
    }

    public async Task RunAsync(CancellationToken stopped)
    {
        List<Id32[]>? seen = null;
        Id32[][] targets = [];
        TimeSpan changed = default;
        TimeSpan nextSweep = default;
        for (; !stopped.IsCancellationRequested; await context.Clock.DelayAsync(Pause).ConfigureAwait(false))
        {
            seen ??= await RecoverAsync().ConfigureAwait(false);
            if (seen is null || context.Directory.Current is not { } current)
            {
                continue;
            }

            Id32[][] now = [.. context.Directory.Known.Where(known => known.Epoch >= current.Epoch).Select(SetOf).DistinctBy(Name)];
            if (!now.Select(Name).SequenceEqual(targets.Select(Name)))
            {
                (targets, changed, nextSweep) = (now, context.Clock.Elapsed, default);
            }

            List<Id32[]> all = [.. seen.UnionBy(targets, Name)];
            if (all.Count > seen.Count && await SaveAsync(all).ConfigureAwait(false))
            {
                seen = all;
            }

            TimeSpan started = context.Clock.Elapsed;
            if (all.Count == 1 || started < nextSweep)
            {
                continue;
            }

            bool complete = await SweepAsync(all, targets, stopped).ConfigureAwait(false);
            nextSweep = context.Clock.Elapsed + (complete ? Stragglers / 4 : Patience);
            if (complete && targets.Length == 1 && started - changed >= Stragglers && await SaveAsync(targets).ConfigureAwait(false))
            {
                seen = [.. targets];
                _copied.Clear();
            }
        }
    }

    private static Id32[] SetOf(NetworkDirectory directory) => [.. directory.Replicas.Select(replica => replica.Id).Order()];

    private static Id32 Name(Id32[] set) => Id32.Sha256([.. set.SelectMany(id => id.ToArray())]);

    private async Task<List<Id32[]>?> RecoverAsync()
    {
        Task<IReadOnlyList<byte[]>> read = _journal.ReadAsync();
        return await read.SucceedsAsync().ConfigureAwait(false)
            ? [.. read.Result.Select(entry => Padding.Read(ReplicaSet.Parser, entry)).OfType<ReplicaSet>().Select(set => set.Replicas.Select(id => Id32.From(id.Span)).ToArray())]
            : null;
    }

    private Task<bool> SaveAsync(IEnumerable<Id32[]> sets) =>
        _journal.CompactAsync([.. sets.Select(set => Padding.Frame(new ReplicaSet { Replicas = { set.Select(id => id.Wrap()) } }))]).SucceedsAsync();

    /// <summary>True if every box is now with all its holders.</summary>
    private async Task<bool> SweepAsync(List<Id32[]> seen, Id32[][] targets, CancellationToken stopped)
    {
        bool complete = true;
        for (Id32 after = default; !stopped.IsCancellationRequested;)
        {
            Task<IReadOnlyList<Id32>> page = store.ListAsync(after, Page);
            if (!await page.SucceedsAsync().ConfigureAwait(false) || page.Result.Count == 0)
            {
                return complete && page.IsCompletedSuccessfully;
            }

            bool[] moved = await Task.WhenAll(page.Result.SelectMany(box => Lacking(box, seen, targets).Select(holder => CopyAsync(box, holder)))).ConfigureAwait(false);
            (complete, after) = (complete && moved.All(done => done), page.Result[^1]);
        }

        return false;
    }

    /// <summary>Only a replica that was a holder under every set is sure to have the box, whenever it was written.</summary>
    private IEnumerable<Id32> Lacking(Id32 box, List<Id32[]> seen, Id32[][] targets) => targets.SelectMany(set => Placement.Holders(box, set)).Distinct()
        .Where(holder => holder != context.Id && !seen.TrueForAll(set => Placement.Holders(box, set).Contains(holder)));

    private async Task<bool> CopyAsync(Id32 id, Id32 holder)
    {
        Task<StoredBox?> read = store.GetAsync(id, context.Clock.UtcNow);
        if (!await read.SucceedsAsync().ConfigureAwait(false) || read.Result is not { } box || _copied.ContainsKey((id, holder, box.Ciphertext.Length == 0)))
        {
            return read.IsCompletedSuccessfully;
        }

        Id32 exchange = context.Random.NextId();
        TaskCompletionSource<bool> receipt = _awaited[exchange] = new();
        BoxCopy copy = new() { Box = BoxShards.ToRecord(box), ExpiresUnixSeconds = box.Expires.ToUnixTimeSeconds() };
        bool sent = links.Send(holder, new() { Exchange = exchange.Wrap(), Copy = copy }, background: true);
        using IDisposable timer = context.Clock.After(sent ? Patience : TimeSpan.Zero, () => Copied(exchange, stored: false));
        bool stored = await receipt.Task.ConfigureAwait(false);
        if (stored && _copied.Count < MostRemembered)
        {
            _copied[(id, holder, box.Ciphertext.Length == 0)] = true;
        }

        return stored;
    }
}
