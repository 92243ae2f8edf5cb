using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>Copies to a shelf what one authority or gateway has and the shelf lacks. It lives on the channel's strand.</summary>
/// <param name="channel">The source, which need not be honest.</param>
/// <param name="shelf">Where checked documents and tokenizers go.</param>
/// <param name="progress">Called after each index, document and tokenizer, and at the end of a visit.</param>
internal sealed class DirectoryFetcher(DirectoryChannel channel, DirectoryShelf shelf, Action progress)
{
    /// <summary>A server holds three documents, or a few more while the epoch's length changes.</summary>
    private const int MaxDocumentsPerVisit = 6;

    private string? _fault;

    public event Action<DirectoryIndex>? Indexed;

    public bool WantsTokenizers { get; init; }

    public bool IsBusy { get; private set; }

    /// <summary>What went wrong in the last visit, or null.</summary>
    public string? Fault { get; private set; }

    public void Visit()
    {
        (IsBusy, _fault) = (true, null);
        channel.Request(new DirectoryRequest { Index = true }, response =>
        {
            if (response?.Index is not { } index)
            {
                Finish(channel.Fault ?? "it serves no directory");
                return;
            }

            Indexed?.Invoke(index);
            progress();
            FetchDocuments(new Queue<IndexEntry>(index.Documents.TakeLast(MaxDocumentsPerVisit)));
        });
    }

    private void FetchDocuments(Queue<IndexEntry> entries)
    {
        while (entries.TryDequeue(out IndexEntry? entry))
        {
            if (EpochSpan.From(entry.Epoch) is not { } epoch || shelf.Holds(epoch))
            {
                continue;
            }

            if (shelf.Refusal(epoch) is { } refusal)
            {
                // An index normally begins with a document that has expired, so only its last one tells.
                _fault ??= entries.Count == 0 ? $"its document was refused: {refusal}" : null;
                continue;
            }

            Fetch(DirectoryCodec.DigestOrZero(entry.Digest), DirectoryLimits.DocumentSize, "document", TakeDocument, () => FetchDocuments(entries));
            return;
        }

        FetchTokenizers(new Queue<(Id32, int)>(WantsTokenizers ? shelf.ListedTokenizers : []));
    }

    private void FetchTokenizers(Queue<(Id32 Digest, int Size)> listed)
    {
        while (listed.TryDequeue(out (Id32 Digest, int Size) next))
        {
            if (shelf.Tokenizer(next.Digest) is null)
            {
                Fetch(next.Digest, next.Size, "tokenizer", bytes => shelf.AddTokenizer(next.Digest, bytes), () => FetchTokenizers(listed));
                return;
            }
        }

        Finish(_fault);
    }

    private void Fetch(Id32 digest, int maxSize, string what, Action<byte[]> take, Action next) =>
        BlobDownload.Start(channel, digest, maxSize, bytes =>
        {
            if (channel.Fault is not null)
            {
                Finish(channel.Fault);
                return;
            }

            if (bytes is null)
            {
                _fault = $"it did not send a listed {what} intact";
            }
            else
            {
                take(bytes);
                progress();
            }

            next();
        });

    private void TakeDocument(byte[] bytes)
    {
        try
        {
            shelf.Add(bytes.Wrap());
        }
        catch (InvalidDataException error)
        {
            _fault ??= $"its document was refused: {error.Message}";
        }
    }

    private void Finish(string? fault)
    {
        (IsBusy, Fault) = (false, fault);
        progress();
    }
}
