using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>
/// One authority's part in agreeing on one epoch's document. Each signs only once, so they must agree before they sign, or a
/// death in mid-round would split the signatures for good. In each round a leader proposes; an authority prepares one body,
/// locks it when a quorum has prepared it, and signs it when a quorum has locked it. A lock yields only to a later quorum.
/// </summary>
internal sealed class Agreement
{
    /// <summary>How long a leader waits for the last authorities, and so for their votes and locks.</summary>
    private static readonly TimeSpan Gathering = TimeSpan.FromSeconds(1);

    private readonly Council _council;
    private readonly AgreementPapers _papers;
    private readonly RoundStanding[] _standings;
    private readonly RoundStanding _own;
    private (RoundProposal Proposal, Id32? Body)? _judged;
    private TimeSpan? _roundBegan;

    public Agreement(EpochSpan epoch, Council council, AgreementPapers papers, AgreementRecord? saved)
    {
        (Epoch, _council, _papers) = (epoch, council, papers);
        _standings = [.. council.Members.Select(_ => new RoundStanding { Pledges = new RoundPledges() })];
        _own = _standings[council.Self];
        if (saved is not null && EpochSpan.From(saved.Epoch) == epoch)
        {
            _own.Pledges = saved.Pledges.Clone();
            _own.Round = Math.Max(Pledges.Prepare?.Round ?? 0, Pledges.Lock?.Round ?? 0);
            saved.Bodies.ToList().ForEach(body => papers.Add(body));
        }
    }

    public EpochSpan Epoch { get; }

    public uint Round => _own.Round;

    public bool HasVoted => !_own.VoteDigest.IsEmpty;

    /// <summary>How many authorities, this one included, have shown a vote.</summary>
    public int Voters => _standings.Count(standing => !standing.VoteDigest.IsEmpty);

    private RoundPledges Pledges => _own.Pledges;

    // Rounds grow longer, so that one is long enough however large the votes and slow the links.
    private TimeSpan RoundLength => TimeSpan.FromSeconds(3 + Math.Min(Round, 57));

    /// <summary>A vote binds nobody, so it may be cast again as nodes come and go.</summary>
    public void Cast(ByteString vote) => _own.VoteDigest = _papers.Add(vote).Wrap();

    /// <summary>Takes what an authority says of itself, over a link that proved who it is.</summary>
    public void Hear(int member, RoundStanding standing)
    {
        RoundPledges pledges = standing.Pledges ??= new RoundPledges();
        RoundPledges before = _standings[member].Pledges;
        pledges.Prepare = Equals(pledges.Prepare, before.Prepare) || IsSigned(pledges.Prepare, 1) ? pledges.Prepare : null;
        pledges.Lock = Equals(pledges.Lock, before.Lock) || IsSigned(pledges.Lock, _council.Quorum) ? pledges.Lock : null;
        if (_council.Leader(Epoch, standing.Round) != member || standing.Proposal?.VoteDigests.Count > _standings.Length)
        {
            standing.Proposal = null;
        }

        _standings[member] = standing;
    }

    /// <summary>A vote or body that the member has named and this authority lacks.</summary>
    public IEnumerable<Id32> Missing(int member) => Named(_standings[member]).Where(digest => _papers.Find(digest) is null);

    public void Supply(ByteString paper) => _papers.Add(paper);

    public ByteString? Paper(Id32 digest) => _papers.Find(digest);

    /// <summary>Does all that can be done now. True if it made a pledge, which must be saved before anyone sees it.</summary>
    public bool Step(TimeSpan now)
    {
        ChangeRound(now);
        bool gathered = now - _roundBegan >= Gathering
            || (Present() == _standings.Length && _standings.SelectMany(Named).All(digest => _papers.Find(digest) is not null));
        if (gathered && _own.Proposal is null && _council.Leader(Epoch, Round) == _council.Self)
        {
            _own.Proposal = Propose();
        }

        bool pledged = Prepare() | Lock() | Sign();
        _papers.KeepOnly([.. _standings.SelectMany(Named), .. PledgedBodies(Pledges)]);
        return pledged;
    }

    public AgreementRecord ToRecord() => new()
    {
        Epoch = Epoch.ToWire(),
        Pledges = Pledges.Clone(),
        Bodies = { PledgedBodies(Pledges).Distinct().Select(_papers.Find).OfType<ByteString>() },
    };

    public RoundStanding Show(RoundPledges? saved) =>
        new() { Round = Round, VoteDigest = _own.VoteDigest, Proposal = _own.Proposal, Pledges = saved };

    /// <summary>The signed document, once a quorum has signed what this authority's saved pledges say it signed.</summary>
    public ByteString? Document(RoundPledges? saved)
    {
        Id32 digest = DirectoryCodec.DigestOrZero(saved?.SignedDigest ?? ByteString.Empty);
        StatementSignature[] signatures =
        [
            .. _standings.Index()
                .Where(member => member.Item.Pledges.SignedDigest == saved?.SignedDigest && digest != default)
                .Select(member => new StatementSignature
                {
                    Key = _council.Members[member.Index].IdentityKey.Wrap(),
                    Signature = member.Item.Pledges.Signature,
                })
                .Where(signature => Statements.Verify(signature, Statements.Document, digest)),
        ];
        return signatures.Length >= _council.Quorum && _papers.Find(digest) is { } body ? Statements.Join(body, signatures) : null;
    }

    private static IEnumerable<Id32> Named(RoundStanding standing) => Digests(
        [standing.VoteDigest, standing.Pledges.Lock?.BodyDigest, standing.Proposal?.Prepared?.BodyDigest, .. standing.Proposal?.VoteDigests ?? []]);

    private static IEnumerable<Id32> PledgedBodies(RoundPledges pledges) =>
        Digests([pledges.Prepare?.BodyDigest, pledges.Lock?.BodyDigest, pledges.SignedDigest]);

    private static IEnumerable<Id32> Digests(IEnumerable<ByteString?> digests) =>
        digests.Where(digest => digest?.Length == Id32.Size).Select(digest => Id32.From(digest!.Span));

    private int Present() => _standings.Count(standing => !standing.VoteDigest.IsEmpty && standing.Round >= Round);

    /// <summary>A round's time runs only while a quorum is in it, so an authority that is alone or early never runs ahead.</summary>
    private void ChangeRound(TimeSpan now)
    {
        uint reachedByAnHonestOne = _standings.Select(standing => standing.Round).OrderDescending().ElementAt(_standings.Length - _council.Quorum);
        uint round = Math.Max(reachedByAnHonestOne, now - _roundBegan >= RoundLength ? Round + 1 : Round);
        if (round > Round)
        {
            (_own.Round, _own.Proposal, _roundBegan, _judged) = (round, null, null, null);
        }

        _roundBegan ??= Present() >= _council.Quorum ? now : null;
    }

    private RoundProposal? Propose()
    {
        RoundProposal proposal = new()
        {
            Prepared = _standings.Select(standing => standing.Pledges.Lock)
                .Where(held => held?.Round < Round && Holds(held.BodyDigest))
                .MaxBy(held => held!.Round),
        };
        if (proposal.Prepared is null)
        {
            proposal.VoteDigests.AddRange(_standings.Index()
                .Where(member => _papers.Vote(DirectoryCodec.DigestOrZero(member.Item.VoteDigest))?.Voter == member.Index)
                .Select(member => member.Item.VoteDigest));
        }

        return Judge(proposal) is null ? null : proposal;
    }

    /// <summary>The digest of the body that a proposal stands for, or null if it is invalid or its papers are missing.</summary>
    private Id32? Judge(RoundProposal proposal)
    {
        if (proposal.Prepared is { } prepared ? !Holds(prepared.BodyDigest) : !proposal.VoteDigests.All(Holds))
        {
            return null;
        }

        if (_judged is not { } judged || !judged.Proposal.Equals(proposal) || (judged.Body is { } body && _papers.Find(body) is null))
        {
            _judged = judged = (proposal, proposal.Prepared is { } earlier
                ? earlier.Round < Round && IsSigned(earlier, _council.Quorum) ? Id32.From(earlier.BodyDigest.Span) : null
                : _papers.Count(Digests(proposal.VoteDigests)));
        }

        return judged.Body;
    }

    private bool Prepare()
    {
        RoundStanding leader = _standings[_council.Leader(Epoch, Round)];
        if (Pledges.Prepare?.Round >= Round || leader.Round != Round || leader.Proposal is not { } proposal || Judge(proposal) is not { } body)
        {
            return false;
        }

        if (Pledges.Lock is { } held && Id32.From(held.BodyDigest.Span) != body && !(proposal.Prepared?.Round > held.Round))
        {
            return false;
        }

        StatementSignature signature = Statements.Sign(_council.Identity, Statements.Prepare(Epoch, Round), body);
        Pledges.Prepare = new RoundCertificate { Round = Round, BodyDigest = body.Wrap(), Signatures = { signature } };
        return true;
    }

    private bool Lock()
    {
        if (Pledges.Lock?.Round >= Round)
        {
            return false;
        }

        // Another's lock brings a quorum's signatures with it, and so stands in for prepares that were missed.
        Pledges.Lock = _standings.SelectMany(standing => new[] { standing.Pledges.Prepare, standing.Pledges.Lock })
            .Where(certificate => certificate?.Round == Round && Holds(certificate.BodyDigest))
            .GroupBy(certificate => certificate!.BodyDigest, (digest, same) => new RoundCertificate
            {
                Round = Round,
                BodyDigest = digest,
                Signatures = { same.SelectMany(certificate => certificate!.Signatures).DistinctBy(signature => signature.Key) },
            })
            .FirstOrDefault(certificate => certificate.Signatures.Count >= _council.Quorum) ?? Pledges.Lock;
        return Pledges.Lock?.Round == Round;
    }

    private bool Sign()
    {
        ByteString? decided = !Pledges.SignedDigest.IsEmpty ? null : _standings.Select(standing => standing.Pledges.Lock)
            .OfType<RoundCertificate>()
            .GroupBy(held => (held.Round, held.BodyDigest))
            .FirstOrDefault(same => same.Count() >= _council.Quorum && Holds(same.Key.BodyDigest))?.Key.BodyDigest;
        if (decided is not null)
        {
            Pledges.SignedDigest = decided;
            Pledges.Signature = Statements.Sign(_council.Identity, Statements.Document, Id32.From(decided.Span)).Signature;
        }

        return decided is not null;
    }

    private bool Holds(ByteString digest) => _papers.Find(DirectoryCodec.DigestOrZero(digest)) is not null;

    /// <summary>Every signature must be good, so that certificates can be merged without checking them again.</summary>
    private bool IsSigned(RoundCertificate? certificate, int signers) =>
        certificate is { BodyDigest.Length: Id32.Size } && certificate.Signatures.Count >= signers
        && certificate.Signatures.Count == Statements.CountSigners(
            _council.Anchor, certificate.Signatures, Statements.Prepare(Epoch, certificate.Round), Id32.From(certificate.BodyDigest.Span));
}
