using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>Learns from the router which models the cluster's workers serve, fetches their tokenizers, and has them listed.</summary>
internal sealed class WorkerCatalog : IDisposable
{
    private static readonly TimeSpan Eager = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Every = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    /// <summary>A model stays listed while its worker restarts, since a document that lacks it lasts a whole epoch.</summary>
    private static readonly TimeSpan Remembered = TimeSpan.FromMinutes(2);
    private readonly OrderedDictionary<string, Entry> _byName = [];
    private readonly IClock _clock;
    private readonly IActorRef _router;
    private readonly Asker _asker;
    private volatile bool _disposed;

    public WorkerCatalog(NodeContext context, IActorRef router, Action<IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)>> publish)
    {
        (_clock, _router, _asker) = (context.Clock, router, new(context, "catalog"));
        _asker.Watch(RunAsync(publish));
    }

    public void Dispose()
    {
        _disposed = true;
        _asker.Dispose();
    }

    private async Task RunAsync(Action<IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)>> publish)
    {
        ByteString[] published = [];
        for (; !_disposed; await _clock.DelayAsync(published.Length == 0 ? Eager : Every).ConfigureAwait(false))
        {
            if (await _asker.AskAsync(_router, null, new() { Catalog = true }, Patience).ConfigureAwait(false) is not { Catalog: { } catalog })
            {
                continue;
            }

            // Of two models with one name, as in a rolling upgrade, the one that came first is listed while it has workers.
            foreach (ModelOffer offer in catalog.Offers.Select(bytes => DirectoryCodec.Read(ListedModel.Parser.ParseFrom(bytes))).DistinctBy(offer => offer.Profile.Name))
            {
                await LearnAsync(offer).ConfigureAwait(false);
            }

            _byName.Where(entry => _clock.Elapsed - entry.Value.Seen > Remembered).ToList().ForEach(entry => _byName.Remove(entry.Key));
            ByteString[] listing = [.. _byName.Values.Select(entry => DirectoryCodec.Write(entry.Offer).ToByteString())];
            if (!_disposed && !listing.SequenceEqual(published))
            {
                published = listing;
                publish([.. _byName.Values.Select(entry => (entry.Offer, entry.Tokenizer))]);
            }
        }
    }

    private async Task LearnAsync(ModelOffer offer)
    {
        if (DirectoryRules.Fault([.. _byName.Where(entry => entry.Key != offer.Profile.Name).Select(entry => entry.Value.Offer), offer]) is not null)
        {
            return;
        }

        byte[]? tokenizer = offer.TokenizerDigest is not { } digest ? null
            : _byName.Values.FirstOrDefault(entry => entry.Offer.TokenizerDigest == digest)?.Tokenizer ?? await FetchAsync(digest, offer.TokenizerSize).ConfigureAwait(false);
        if (tokenizer is not null || offer.TokenizerDigest is null)
        {
            _byName[offer.Profile.Name] = new(offer, tokenizer, _clock.Elapsed);
        }
    }

    private async Task<byte[]?> FetchAsync(Id32 digest, int size)
    {
        byte[] tokenizer = new byte[size];
        for (int offset = 0; offset < size; offset += Pieces.Size)
        {
            Question question = new() { Tokenizer = new() { Digest = digest.Wrap(), Offset = offset } };
            if (await _asker.AskAsync(_router, null, question, Patience).ConfigureAwait(false) is not { } answer || !answer.Tokenizer.Span.TryCopyTo(tokenizer.AsSpan(offset)))
            {
                return null;
            }
        }

        return Id32.Sha256(tokenizer) == digest ? tokenizer : null;
    }

    private sealed record Entry(ModelOffer Offer, byte[]? Tokenizer, TimeSpan Seen);
}
