using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>Takes descriptors, agrees with its peers on each epoch's document, and serves the documents. It lives on a strand.</summary>
internal sealed class Authority
{
    private static readonly TimeSpan BusyTick = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan IdleTick = TimeSpan.FromSeconds(1);

    private readonly AuthorityOptions _options;
    private readonly Strand _strand;
    private readonly Council _council;
    private readonly DirectoryShelf _shelf;
    private readonly TokenizerStore _tokenizers;
    private readonly Registry _registry;
    private readonly AuthorityMemory _memory;
    private readonly AuthorityPeer[] _peers;
    private volatile HashSet<Id32> _knownPins = [];
    private Agreement? _agreement;
    private VoteBody? _vote;
    private string? _awaited;

    public Authority(AuthorityOptions options, Strand strand, Action<Task, Action> resume)
    {
        (_options, _strand) = (options, strand);
        _council = new Council(options.Anchor, options.Identity);
        _shelf = new DirectoryShelf(options.Anchor, options.Clock, takesPrevious: true);
        _tokenizers = new TokenizerStore(options.Clock);
        _registry = new Registry(options, _tokenizers);
        _memory = new AuthorityMemory(options, strand, resume, _registry, _shelf, _tokenizers, Step);
        _peers =
        [
            .. _council.Members.Index().Where(member => member.Index != _council.Self).Select(member => new AuthorityPeer(
                member.Index, new DirectoryChannel(member.Item.Link!, options.Transport, options.Random, strand), _shelf, options.Clock, Step)),
        ];
        Server = new DirectoryServer(strand, Answer, pin => _knownPins.Contains(pin));
    }

    public DirectoryServer Server { get; }

    public IDirectorySource Directory => _shelf;

    public AuthorityStatus Status { get; private set; } = new(null, "The authority is reading its journal.", [], []);

    public void Start()
    {
        _memory.Load();
        Tick();
    }

    public void Stop()
    {
        Server.Close();
        Array.ForEach(_peers, peer => peer.Close());
    }

    /// <summary>A null role revokes.</summary>
    public void Decide(Id32 id, NodeRole? role, TaskCompletionSource done)
    {
        if (!_memory.IsLoaded && _memory.Fault is null)
        {
            _strand.After(BusyTick, () => Decide(id, role, done));
        }
        else if (!_memory.IsLoaded)
        {
            done.SetException(new FunionException(FunionError.Unavailable, _memory.Fault!));
        }
        else if (role is not null && _registry.RoleOf(id) is null && _registry.Admitted.Count() >= DirectoryLimits.Nodes)
        {
            done.SetException(new FunionException(
                FunionError.TooLarge, $"{DirectoryLimits.Nodes} nodes are admitted, which is the limit. Revoke one first."));
        }
        else
        {
            _registry.Decide(id, role);
            _memory.Save(done);
            Report();
        }
    }

    private void Tick()
    {
        if (_memory.IsLoaded)
        {
            _registry.Expire();
            IEnumerable<ModelOffer> offered = _registry.Registered.SelectMany(descriptor => descriptor.Node.Models);
            _tokenizers.Expire(DirectoryRules.Tokenizers(offered).Concat(_shelf.ListedTokenizers).Select(tokenizer => tokenizer.Digest));
            Open();
            Cast();
            Step();
        }

        Report();
        _strand.After(_agreement is null && _memory.IsLoaded ? IdleTick : BusyTick, Tick);
    }

    /// <summary>One epoch at a time and in order, since each document's layers follow from the one before.</summary>
    private void Open()
    {
        DateTimeOffset now = _options.Clock.UtcNow;
        EpochSpan current = EpochSpan.At(now, _options.Parameters.Epoch);
        EpochSpan? due = IsOpen(current) ? current : now >= current.Next.VoteTime && IsOpen(current.Next) ? current.Next : null;
        if (due != _agreement?.Epoch)
        {
            (_vote, _awaited) = (null, null);
            _agreement = due is { } epoch
                ? new Agreement(epoch, _council, new AgreementPapers(epoch, _council, _options.Ciphers, _options.Random), _memory.Latest)
                : null;
        }

        bool IsOpen(EpochSpan epoch) => !_shelf.Holds(epoch) && _memory.MayPledge(epoch);
    }

    private void Cast()
    {
        if (_agreement is not { Epoch: { } epoch })
        {
            return;
        }

        // Once it has voted, it stays in the agreement and merely keeps its vote up to date.
        _awaited = _agreement.HasVoted ? null : _registry.Awaited(epoch, hasCurrentDocument: epoch.Start > _options.Clock.UtcNow);
        VoteBody? vote = _awaited is null ? Vote.Body(epoch, _options.Parameters, _registry.For(epoch), _shelf.Newest?.Directory) : null;
        if (vote is not null && !vote.Equals(_vote))
        {
            _vote = vote;
            _agreement.Cast(Statements.Write(_options.Identity, Statements.Vote, vote));
        }
    }

    private void Step()
    {
        if (_agreement is { } agreement && !_shelf.Holds(agreement.Epoch))
        {
            if (agreement.Step(_options.Clock.Elapsed))
            {
                _memory.Pledge(agreement.ToRecord());
            }

            if (agreement.Document(_memory.SavedPledges(agreement.Epoch)) is { } document && _shelf.Refusal(agreement.Epoch) is null)
            {
                _shelf.Add(document);
            }
        }

        _memory.SaveChanges();
        _shelf.Refresh();
        Array.ForEach(_peers, peer => peer.Step(_agreement));
    }

    private DirectoryResponse Answer(Id32 pin, DirectoryRequest request)
    {
        switch (request.AskCase)
        {
            case var _ when !_memory.IsLoaded:
                return new();

            case DirectoryRequest.AskOneofCase.Index:
                DirectoryIndex index = _shelf.Index();
                index.Time = (_options.Clock.UtcNow - DateTimeOffset.UnixEpoch).Ticks;
                (index.EpochLength, index.Profile) = (_options.Parameters.Epoch.Ticks, (uint)_options.Parameters.Profile);
                return new() { Index = index };

            case DirectoryRequest.AskOneofCase.Blob:
                Id32 digest = DirectoryCodec.DigestOrZero(request.Blob.Digest);
                ByteString? blob = _tokenizers.Find(digest) is { } tokenizer
                    ? tokenizer.Wrap()
                    : _shelf.Blob(digest) ?? _agreement?.Paper(digest);
                return new() { Blob = DirectoryFrames.Chunk(blob, request.Blob.Offset) };

            case DirectoryRequest.AskOneofCase.Register:
                return new() { Receipt = _registry.Register(pin, request.Register) };

            case DirectoryRequest.AskOneofCase.Upload:
                _tokenizers.Upload(pin, request.Upload);
                return new();

            case DirectoryRequest.AskOneofCase.Leave:
                _registry.Leave(pin);
                return new() { Receipt = new RegistrationReceipt { Verdict = RegistrationVerdict.Accepted } };

            case DirectoryRequest.AskOneofCase.Standing when _agreement is not null && EpochSpan.From(request.Standing) == _agreement.Epoch:
                return new() { Standing = _agreement.Show(_memory.SavedPledges(_agreement.Epoch)) };

            default:
                return new();
        }
    }

    private void Report()
    {
        NodeInfo[] registered = [.. _registry.Registered.Select(descriptor => descriptor.Node)];
        _knownPins = [.. registered.Select(node => node.LinkPin), .. _council.Members.Select(member => member.Link?.Pin ?? default)];
        Dictionary<Id32, string> names = registered.DistinctBy(node => node.Id).ToDictionary(node => node.Id, node => node.Name);
        NetworkDirectory? current = _shelf.Current;
        Status = new AuthorityStatus(
            current?.Epoch,
            Fault(),
            [.. _registry.Pending],
            [.. _registry.Admitted.Select(node => new AdmittedNode(node.Id, node.Role, names.GetValueOrDefault(node.Id), current?.Find(node.Id) is not null))]);
    }

    /// <summary>The first rounds on a document that is not needed yet are routine, and no fault.</summary>
    private string? Fault() => _memory.Fault ?? _agreement switch
    {
        _ when !_memory.IsLoaded => "The authority is reading its journal.",
        null when _shelf.Current is null => "The authority has already signed for a later time. Check its clock, or wait for that time.",
        null => null,
        _ when _shelf.Current is not null && _options.Clock.UtcNow < _agreement.Epoch.Start - (_agreement.Epoch.Lead / 4) => null,
        _ when _awaited is not null => $"No vote on {_agreement.Epoch} yet: {_awaited}.",
        _ when _agreement.Voters < _council.Quorum =>
            $"Only {_agreement.Voters} of the {_council.Quorum} authorities needed have voted on {_agreement.Epoch}. Check the others.",
        _ => $"The authorities are in round {_agreement.Round + 1} on {_agreement.Epoch}. If this lasts, compare their parameters and admissions.",
    };
}
