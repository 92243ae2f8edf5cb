using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Microsoft.Extensions.Logging.Abstractions;

namespace Funion.Benchmarks;

/// <summary>A replica's shard entities, which check each signature, in a real cluster of one process.</summary>
internal sealed class ReplicaShards : IAsyncDisposable
{
    /// <summary>Requests that wait for their answers at any moment.</summary>
    public const int InFlight = 64;
    private const int Tries = 6;

    private readonly ClusterHost _cluster = new(new ClusterOptions(), ClusterCertificates.Fresh(), database: null, NullLogger.Instance);
    private readonly SystemClock _clock = new();
    private BoxShards? _shards;
    private int _repeats;

    /// <summary>Requests that went unanswered and were sent again, on the clock.</summary>
    public int Repeats => _repeats;

    public async Task StartAsync(IBoxStore store)
    {
        TimedCall.Require(await _cluster.JoinAsync(CancellationToken.None).WaitAsync(TimeSpan.FromMinutes(1)));
        IRandom random = SystemRandom.Instance;
        ShardedEntityHost entities = new(_cluster.System);
        NodeContext context = new()
        {
            Id = random.NextId(),
            Name = "replica",
            Spawn = entities.Spawn,
            Entities = entities,
            Clock = _clock,
            Random = random,
            Ciphers = CipherSuite.Real,
            Transport = TlsTransport.ForClient(),
            Directory = new DirectoryShelf(new NetworkAnchor([], []), _clock, takesPrevious: false),
            Keys = new KeyRing(
                NodeRole.Replica, Signing.DeriveKeyPair(random.Bytes(Signing.SeedSize)),
                new MemoryKeyStore(), CipherSuite.Real, random, _clock.UtcNow),
            Journal = _ => throw new NotSupportedException("Boxes stay out of the journal."),
        };
        _shards = new BoxShards(context, store, new Asker(context, "benchmark"));

        // Misses start every entity.
        await ForEachAsync(
            Enumerable.Range(0, 2000),
            async _ => TimedCall.Require((await AskAsync(new() { Id = random.NextId().Wrap() })).Status == LaneStatus.Missing));
    }

    public Task WriteAsync(IEnumerable<Box> boxes) =>
        ForEachAsync(boxes, async box => TimedCall.Require((await AskAsync(EnvelopeFormat.ToRecord(box))).Status == LaneStatus.Stored));

    public Task ReadAsync(IEnumerable<Box> boxes) => ForEachAsync(boxes, async box => TimedCall.Require(
        (await AskAsync(new() { Id = box.Id.Wrap() })).Found is { } found
        && found.Signature.Span.SequenceEqual(box.Signature)
        && found.Ciphertext.Span.SequenceEqual(box.Ciphertext)));

    public async ValueTask DisposeAsync()
    {
        await _cluster.DisposeAsync();
        _clock.Dispose();
    }

    private static Task ForEachAsync<T>(IEnumerable<T> items, Func<T, ValueTask> ask) =>
        Parallel.ForEachAsync(items, new ParallelOptions { MaxDegreeOfParallelism = InFlight }, (item, _) => ask(item));

    private async Task<(LaneStatus Status, BoxRecord? Found)> AskAsync(BoxRecord request)
    {
        for (int tries = 0; tries < Tries; tries++, Interlocked.Increment(ref _repeats))
        {
            if (await _shards!.AskAsync(request, _clock.UtcNow.AddHours(2)) is { } answer)
            {
                return answer;
            }
        }

        throw new TimeoutException($"A shard did not answer in {Tries} tries.");
    }
}
