using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>What an authority keeps across restarts: admissions, documents, tokenizers and, above all, its pledges.</summary>
internal sealed class AuthorityMemory
{
    private readonly Registry _registry;
    private readonly DirectoryShelf _shelf;
    private readonly TokenizerStore _tokenizers;
    private readonly SnapshotJournal _journal;
    private readonly SnapshotJournal _tokenizerJournal;
    private readonly Action _progress;
    private AgreementRecord? _saved;
    private EpochSpan? _lastSigned;
    private (int Documents, int Tokenizers) _revisions;
    private string? _unreadable;

    public AuthorityMemory(
        AuthorityOptions options, Strand strand, Action<Task, Action> resume, Registry registry, DirectoryShelf shelf,
        TokenizerStore tokenizers, Action progress)
    {
        (_registry, _shelf, _tokenizers, _progress) = (registry, shelf, tokenizers, progress);
        _journal = new SnapshotJournal(options.Journal("authority"), strand, resume, Snapshot);
        _tokenizerJournal = new SnapshotJournal(options.Journal("tokenizers"), strand, resume, () => ([.. tokenizers.Held.Select(Pack)], progress));
    }

    public bool IsLoaded { get; private set; }

    public string? Fault => _unreadable ?? _journal.Fault ?? _tokenizerJournal.Fault;

    /// <summary>The latest pledges, which may not be durable yet.</summary>
    public AgreementRecord? Latest { get; private set; }

    public void Load() => _tokenizerJournal.Load(tokenizers => _journal.Load(entries =>
    {
        try
        {
            foreach (TokenizerRecord record in tokenizers.Select(entry => DirectoryCodec.Parse(TokenizerRecord.Parser, entry.Wrap())))
            {
                DirectoryCodec.Require(record.Version == DirectoryLimits.Version, "it is from a later release");
                _tokenizers.Restore(record.Tokenizer.ToByteArray());
            }

            if (entries.Count > 0)
            {
                Restore(AuthorityRecord.Parser.ParseFrom(entries[^1]));
            }

            (IsLoaded, _revisions) = (true, (_shelf.Revision, _tokenizers.Revision));
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            // Starting afresh could sign a second document for an epoch.
            _unreadable = "The authority's journal is damaged or from a later release. Restore it, or wait two epochs and delete it.";
        }
    }));

    /// <summary>
    /// Only one epoch's pledges are kept, so it never goes back to an earlier one; nor does it sign for a time that it has
    /// signed for, whatever happens to its clock or to the epoch's length.
    /// </summary>
    public bool MayPledge(EpochSpan epoch) =>
        EpochSpan.From(Latest?.Epoch) is not { } latest || epoch == latest || (epoch.Start >= latest.Start && !(epoch.Start < _lastSigned?.End));

    public RoundPledges? SavedPledges(EpochSpan epoch) => EpochSpan.From(_saved?.Epoch) == epoch ? _saved!.Pledges : null;

    public void Pledge(AgreementRecord record)
    {
        Latest = record;
        _lastSigned = record.Pledges.SignedDigest.IsEmpty ? _lastSigned : EpochSpan.From(record.Epoch);
        _journal.Save();
    }

    public void Save(TaskCompletionSource done) => _journal.Save(done);

    public void SaveChanges()
    {
        if (_shelf.Revision != _revisions.Documents)
        {
            _journal.Save();
        }

        if (_tokenizers.Revision != _revisions.Tokenizers)
        {
            _tokenizerJournal.Save();
        }

        _revisions = (_shelf.Revision, _tokenizers.Revision);
    }

    private static byte[] Pack(byte[] tokenizer) =>
        new TokenizerRecord { Version = DirectoryLimits.Version, Tokenizer = tokenizer.Wrap() }.ToByteArray();

    private void Restore(AuthorityRecord record)
    {
        DirectoryCodec.Require(record.Version == DirectoryLimits.Version, "it is from a later release");
        foreach (AdmissionRecord admission in record.Admissions)
        {
            _registry.Decide(Id32.From(admission.Id.Span), admission.Role == 0 ? null : (NodeRole)admission.Role);
        }

        _shelf.Restore(record.Documents);
        (Latest, _saved, _lastSigned) = (record.Agreement, record.Agreement, EpochSpan.From(record.LastSigned));
    }

    private (IReadOnlyList<byte[]>, Action) Snapshot()
    {
        AuthorityRecord record = new()
        {
            Version = DirectoryLimits.Version,
            Admissions = { _registry.Decisions },
            Documents = { _shelf.ToSave },
            Agreement = Latest,
            LastSigned = _lastSigned?.ToWire(),
        };
        return ([record.ToByteArray()], Saved);

        void Saved()
        {
            _saved = record.Agreement;
            _progress();
        }
    }
}
