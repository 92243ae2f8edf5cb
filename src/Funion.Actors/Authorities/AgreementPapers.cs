using Funion.Crypto;
using Funion.Protocol;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>The votes and document bodies of one agreement, by digest. Each is checked at most once.</summary>
internal sealed class AgreementPapers(EpochSpan epoch, Council council, ICipherSuite ciphers, IRandom random)
{
    private readonly Dictionary<Id32, ByteString> _papers = [];
    private readonly Dictionary<Id32, Vote?> _votes = [];
    private readonly Dictionary<Id32, SignedDescriptor> _descriptors = [];

    public Id32 Add(ByteString paper)
    {
        Id32 digest = Id32.Sha256(paper.Span);
        _papers[digest] = paper;
        return digest;
    }

    public ByteString? Find(Id32 digest) => _papers.GetValueOrDefault(digest);

    /// <summary>Null if the paper is missing or is no valid vote.</summary>
    public Vote? Vote(Id32 digest)
    {
        if (!_votes.TryGetValue(digest, out Vote? vote) && Find(digest) is { } paper)
        {
            vote = _votes[digest] = Actors.Vote.Read(paper, epoch, council, ReadDescriptor);
        }

        return vote;
    }

    /// <summary>Tallies the valid ones of these votes, keeps the body that follows from them, and returns its digest.</summary>
    public Id32? Count(IEnumerable<Id32> votes) =>
        Tally.Count(epoch, votes.Select(Vote).OfType<Vote>(), council.Anchor) is { } directory ? Add(SignedDocument.WriteBody(directory)) : null;

    /// <summary>An authority that keeps naming new papers thus fills no memory.</summary>
    public void KeepOnly(HashSet<Id32> named)
    {
        foreach (Id32 digest in _papers.Keys.Except(named).ToList())
        {
            _papers.Remove(digest);
            _votes.Remove(digest);
        }

        if (_descriptors.Count > 2 * DirectoryLimits.Nodes)
        {
            _descriptors.Clear();
        }
    }

    private SignedDescriptor ReadDescriptor(ByteString bytes)
    {
        Id32 digest = Id32.Sha256(bytes.Span);
        return _descriptors.GetValueOrDefault(digest) ?? (_descriptors[digest] = SignedDescriptor.Read(bytes, ciphers, random));
    }
}
