using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// Keeps a node in the directory: it publishes descriptors ahead, follows the documents and turns the key ring. A gateway's
/// also serves documents and tokenizers to clients. Safe to call from any thread.
/// </summary>
internal sealed class Membership : IDisposable
{
    private const string SavedDocuments = "documents";

    private static readonly TimeSpan Eager = TimeSpan.FromSeconds(0.25);
    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(1);

    private readonly MembershipOptions _options;
    private readonly Strand _strand;
    private readonly KeyRing _keys;
    private readonly DirectoryShelf _shelf;
    private readonly Descriptors _descriptors;
    private readonly AuthorityContact[] _contacts;
    private readonly DirectoryServer? _server;
    private readonly IDisposable? _accepting;
    private (DateTimeOffset Time, TimeSpan At)? _confirmed;
    private TimeSpan? _epochLength;
    private int _savedRevision;
    private bool _leaving;
    private volatile bool _disposed;

    private Membership(MembershipOptions options)
    {
        (_options, _strand) = (options, new Strand(options.Clock));
        _keys = new KeyRing(options.Role, options.Identity, options.KeyStore, options.Ciphers, options.Random, options.Clock.UtcNow);
        _shelf = new DirectoryShelf(options.Anchor, options.Clock, takesPrevious: true);
        _descriptors = new Descriptors(options, _keys);
        _contacts = [.. options.Anchor.Authorities.Select(authority => new AuthorityContact(authority, options, _descriptors, _shelf, _strand, Step))];
        _strand.Post(() =>
        {
            UseStore(() => _shelf.Unpack(options.KeyStore.Read(SavedDocuments) ?? []));
            _savedRevision = _shelf.Revision;
            Run();
        });
        if (options.Role == NodeRole.Gateway)
        {
            _server = new DirectoryServer(_strand, (_, request) => Answer(request), _ => false);
            _accepting = options.Transport.Accept(LinkKind.Directory, _server);
        }
    }

    public Id32 Id => _descriptors.Id;

    public IDirectorySource Directory => _shelf;

    public IKeyRing Keys => _keys;

    /// <summary>At most a second old.</summary>
    public MembershipStatus Status { get; private set; } = new(false, "It is starting.");

    /// <exception cref="FunionException">An option is wrong, or the key store cannot be used.</exception>
    public static Membership Start(MembershipOptions options)
    {
        string? fault = DirectoryRules.Fault(options.Anchor) ?? DirectoryRules.NameFault(options.Name)
            ?? (!DirectoryRules.IsListable(options.Role) ? "an authority is not listed in the directory"
                : options.Anchor.Authorities.Any(authority => authority.Link is null) ? "each authority needs an address and a link key"
                : null);
        return fault is null
            ? new Membership(options)
            : throw new FunionException(FunionError.InvalidInput, $"The node cannot start: {fault}. Correct its configuration.");
    }

    /// <summary>Sets the models of a compute courier, which is listed only while it has one.</summary>
    /// <exception cref="FunionException">A model breaks the directory's rules, or a tokenizer is not the one that its offer names.</exception>
    public void Offer(IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)> offers)
    {
        (ModelOffer Offer, byte[]? Tokenizer)[] copy = [.. offers];
        string? fault = _options.Role != NodeRole.ComputeCourier ? "only a compute courier offers models"
            : copy.Any(model => model.Offer.TokenizerDigest != (model.Tokenizer is null ? null : Id32.Sha256(model.Tokenizer))
                || model.Offer.TokenizerSize != (model.Tokenizer?.Length ?? 0)) ? "a tokenizer is not the one that its offer names"
            : DirectoryRules.Fault([.. copy.Select(model => model.Offer)]);
        if (fault is not null)
        {
            throw new FunionException(FunionError.InvalidInput, $"The directory would refuse this node's models: {fault}.");
        }

        Change(() => _descriptors.Offer(copy));
    }

    /// <summary>Stays out of the documents that are not yet made. The node should serve on while the existing ones list it.</summary>
    public void Leave() => Change(() => _leaving = true);

    public void Dispose()
    {
        _disposed = true;
        _accepting?.Dispose();
        _server?.Close();
        _strand.Stop(() => Array.ForEach(_contacts, contact => contact.Close()));
        _keys.Dispose();
    }

    private void Change(Action change) => _strand.Post(() =>
    {
        change();
        Step();
    });

    private void Run()
    {
        _descriptors.CheckAddresses();
        Step();
        DateTimeOffset now = _options.Clock.UtcNow;
        TimeSpan toBoundary = _epochLength is { } length ? EpochSpan.At(now, length).End - now : Tick;
        TimeSpan tick = _shelf.Current is null ? Eager : Tick;
        _strand.After(toBoundary < tick ? toBoundary : tick, Run);
    }

    private void Step()
    {
        EpochSpan? epoch = ConfirmEpoch();
        if (epoch is { } current)
        {
            // Until a document says how long boxes last, a replica erases nothing.
            _keys.Advance(current, _options.Role == NodeRole.Replica ? _shelf.Newest?.Directory.Parameters.BoxLifetime : TimeSpan.Zero);
        }

        _shelf.Refresh();
        TimeSpan visitEvery = VisitEvery(epoch);
        Array.ForEach(_contacts, contact => contact.Step(visitEvery, epoch, _leaving));
        if (_savedRevision != _shelf.Revision)
        {
            _savedRevision = _shelf.Revision;
            UseStore(() => _options.KeyStore.Write(SavedDocuments, _shelf.Pack()));
        }

        Status = Report();
    }

    /// <summary>
    /// The epoch that keys may be made and erased for. Erasing cannot be undone, so the node's own clock never counts for more
    /// than what a signed document, or enough authorities to include an honest one, bore out.
    /// </summary>
    private EpochSpan? ConfirmEpoch()
    {
        (DateTimeOffset now, TimeSpan elapsed, int backing) = (_options.Clock.UtcNow, _options.Clock.Elapsed, Council.Backing(_options.Anchor));
        Terms[] heard = [.. _contacts.Select(contact => contact.Terms).OfType<Terms>()];
        SignedDocument? valid = _shelf.Documents.LastOrDefault(held => now >= held.Epoch.Start && now < held.Epoch.End + held.Epoch.Grace);
        if (heard.Length >= backing)
        {
            _confirmed = (heard.Select(terms => terms.TimeAt(elapsed)).OrderDescending().ElementAt(backing - 1), elapsed);
        }
        else if (valid is not null)
        {
            _confirmed ??= (now, elapsed);
        }

        // A document in force keeps its length until it ends, whatever the authorities have been set to since.
        TimeSpan[] backed = [.. heard.CountBy(terms => terms.EpochLength).Where(count => count.Value >= backing).Select(count => count.Key)];
        _epochLength = valid?.Epoch.Length ?? (backed.Length == 1 ? backed[0] : _epochLength);
        if (_confirmed is not { } confirmed || _epochLength is not { } length)
        {
            return null;
        }

        DateTimeOffset latest = confirmed.Time + (elapsed - confirmed.At) + (length / 2);
        return EpochSpan.At(now < latest ? now : latest, length);
    }

    private TimeSpan VisitEvery(EpochSpan? epoch)
    {
        if (_shelf.Current is null || epoch is not { } current)
        {
            return Eager;
        }

        bool lacksSomething = !_shelf.Holds(current) || (_options.Clock.UtcNow >= current.Next.VoteTime && !_shelf.Holds(current.Next))
            || (_server is not null && _shelf.ListedTokenizers.Any(listed => _shelf.Tokenizer(listed.Digest) is null));
        return lacksSomething ? Tick / 2 : current.Freshness / 5;
    }

    private MembershipStatus Report()
    {
        NetworkDirectory? current = _shelf.Current;
        NodeInfo? listed = current?.Find(Id);
        bool usable = listed is not null && listed.LinkPin == _options.LinkPin && listed.Role == _options.Role
            && _keys.Publish(EpochSpan.Of(current!), current!.Parameters.Profile) is { } own
            && own.MixKey.SequenceEqual(listed.MixKey) && own.SealingKey.SequenceEqual(listed.SealingKey);
        string? reason = _leaving ? "It is leaving the network."
            : _keys.Fault ?? _descriptors.Fault ?? MembershipReport.Obstacle(_contacts, _options, Id) ?? (
                usable ? null
                : current is null ? WhyNoDocument()
                : listed is not null ? "The current document lists keys that this process does not hold. It is back with a later epoch."
                : _shelf.Known.FirstOrDefault(next => next.Epoch > current.Epoch && next.Find(Id) is not null) is { } next
                    ? $"It is listed from {EpochSpan.Of(next).Start:u} on."
                : "It has registered, and will be in the next document that the authorities vote on.");
        return new MembershipStatus(usable, reason, _leaving && _contacts.All(contact => contact.KnowsOfLeaving));
    }

    private string WhyNoDocument() => _contacts.FirstOrDefault(contact => contact.IsReachable && contact.FetchFault is not null) is { } contact
        ? $"It has registered, but has no current document ({contact.Name}: {contact.FetchFault})."
        : "It has registered, but the authorities have signed no current document. `funion status` on one of them says why.";

    private DirectoryResponse Answer(DirectoryRequest request) => request.AskCase switch
    {
        DirectoryRequest.AskOneofCase.Index => new() { Index = _shelf.Index() },
        DirectoryRequest.AskOneofCase.Blob =>
            new() { Blob = DirectoryFrames.Chunk(_shelf.Blob(DirectoryCodec.DigestOrZero(request.Blob.Digest)), request.Blob.Offset) },
        _ => new(),
    };

    /// <summary>Saved documents only spare a restarted node the wait for an authority, so a failure here costs nothing.</summary>
    private void UseStore(Action use)
    {
        try
        {
            if (!_disposed)
            {
                use();
            }
        }
        catch (IOException)
        {
        }
    }
}
