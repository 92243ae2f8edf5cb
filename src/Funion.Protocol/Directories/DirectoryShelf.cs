using System.Collections.Concurrent;
using Funion.Crypto;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>
/// The documents and tokenizers that one party holds. One thread at a time changes it; any may read it as a source.
/// </summary>
/// <param name="anchor">Whose signatures count.</param>
/// <param name="clock">Decides what has expired.</param>
/// <param name="takesPrevious">A node takes last epoch's document, to serve its peers. A client never goes back.</param>
internal sealed class DirectoryShelf(NetworkAnchor anchor, IClock clock, bool takesPrevious) : IDirectorySource
{
    private readonly List<SignedDocument> _documents = [];
    private readonly ConcurrentDictionary<Id32, byte[]> _tokenizers = new();
    private volatile NetworkDirectory? _current;
    private volatile NetworkDirectory[] _known = [];
    private DateTimeOffset _floor;

    public event Action? Changed;

    public NetworkDirectory? Current => _current;

    public IReadOnlyList<NetworkDirectory> Known => _known;

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<SignedDocument> Documents => _documents;

    /// <summary>The latest ever held, even if it has expired.</summary>
    public SignedDocument? Newest { get; private set; }

    /// <summary>Goes up with each document taken, so that an owner can tell when to save.</summary>
    public int Revision { get; private set; }

    public IEnumerable<(Id32 Digest, int Size)> ListedTokenizers => _documents.SelectMany(document => document.Tokenizers).Distinct();

    public IEnumerable<ByteString> ToSave => _documents.Append(Newest).OfType<SignedDocument>().Distinct().Select(document => document.Bytes);

    public bool Holds(EpochSpan epoch) => _documents.Exists(document => document.Epoch == epoch);

    /// <summary>Why that epoch's document would be refused, or null.</summary>
    public string? Refusal(EpochSpan epoch)
    {
        DateTimeOffset now = clock.UtcNow;
        return now >= epoch.End + (takesPrevious ? epoch.Length : epoch.Grace) ? "it has expired; check this machine's clock"
            : now < epoch.Previous.Start - epoch.Grace ? "it lies in the future; check this machine's clock"
            : !takesPrevious && epoch.Start < _floor ? "it is older than one already used"
            : null;
    }

    /// <summary>Readers see it after the next <see cref="Refresh"/>.</summary>
    /// <exception cref="InvalidDataException">It is refused.</exception>
    public void Add(ByteString bytes)
    {
        SignedDocument document = SignedDocument.Read(bytes, anchor);
        if (Refusal(document.Epoch) is { } refusal)
        {
            throw new InvalidDataException(refusal);
        }

        Keep(document);
    }

    /// <summary>Takes back what an earlier run saved.</summary>
    public void Restore(IEnumerable<ByteString> saved)
    {
        foreach (SignedDocument document in SignedDocument.ReadSaved(saved, anchor))
        {
            Keep(document);

            // The epoch before it had begun when it was made, whatever the clock says now.
            _floor = document.Epoch.Previous.Start > _floor ? document.Epoch.Previous.Start : _floor;
        }
    }

    public byte[] Pack() => new HeldDocuments { Version = DirectoryLimits.Version, Documents = { ToSave } }.ToByteArray();

    /// <summary>Ignores bytes that are damaged or of another version, since documents can be fetched again.</summary>
    public void Unpack(byte[] packed)
    {
        try
        {
            HeldDocuments held = DirectoryCodec.Parse(HeldDocuments.Parser, packed.Wrap());
            Restore(held.Version == DirectoryLimits.Version ? held.Documents : []);
        }
        catch (InvalidDataException)
        {
        }
    }

    public byte[]? Tokenizer(Id32 digest) => _tokenizers.GetValueOrDefault(digest);

    /// <summary>It stays while a document lists it.</summary>
    public void AddTokenizer(Id32 digest, byte[] tokenizer) => _tokenizers[digest] = tokenizer;

    /// <summary>Drops what is too old, and shows readers what is current now.</summary>
    public void Refresh()
    {
        DateTimeOffset now = clock.UtcNow;
        if (_documents.RemoveAll(document => now >= document.Epoch.Next.End) > 0)
        {
            foreach (Id32 digest in _tokenizers.Keys.Except(ListedTokenizers.Select(listed => listed.Digest)))
            {
                _tokenizers.TryRemove(digest, out _);
            }
        }

        SignedDocument? current = _documents.FindLast(document => Serves(document.Epoch, now, TimeSpan.Zero))
            ?? _documents.FindLast(document => Serves(document.Epoch, now, document.Epoch.Grace));
        _floor = current?.Epoch.Start > _floor ? current.Epoch.Start : _floor;
        NetworkDirectory[] known = [.. Enumerable.Reverse(_documents).OrderBy(other => other != current).Select(other => other.Directory)];
        if (current?.Directory != _current || !known.SequenceEqual(_known))
        {
            (_known, _current) = (known, current?.Directory);
            Changed?.Invoke();
        }
    }

    public DirectoryIndex Index() => new()
    {
        Documents = { _documents.Select(held => new IndexEntry { Epoch = held.Epoch.ToWire(), Digest = held.Digest.Wrap() }) },
    };

    public ByteString? Blob(Id32 digest) =>
        Tokenizer(digest) is { } tokenizer ? tokenizer.Wrap() : _documents.Find(document => document.Digest == digest)?.Bytes;

    private bool Serves(EpochSpan epoch, DateTimeOffset now, TimeSpan grace) =>
        now >= epoch.Start - grace && now < epoch.End + grace && (takesPrevious || epoch.Start >= _floor);

    private void Keep(SignedDocument document)
    {
        if (!Holds(document.Epoch))
        {
            _documents.Insert(_documents.Count(other => other.Epoch.Start < document.Epoch.Start), document);
            Newest = Newest?.Epoch.Start > document.Epoch.Start ? Newest : document;
            Revision++;
        }
    }
}
