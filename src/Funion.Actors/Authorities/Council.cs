using Funion.Crypto;
using Funion.Protocol;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>The authorities as one of them sees them, numbered by key so that the order in a file does not matter.</summary>
internal sealed class Council
{
    public Council(NetworkAnchor anchor, KeyPair identity)
    {
        (Anchor, Identity) = (anchor, identity);
        Members = [.. anchor.Authorities.OrderBy(authority => Id32.From(authority.IdentityKey))];
        Self = IndexOf(identity.Public.Wrap());
    }

    public NetworkAnchor Anchor { get; }

    public KeyPair Identity { get; }

    public AuthorityInfo[] Members { get; }

    public int Self { get; }

    public int Quorum => Anchor.Quorum;

    /// <summary>
    /// More than half of a quorum. The dishonest are too few to reach it, and the honest of any quorum are enough to.
    /// </summary>
    public static int Backing(NetworkAnchor anchor) => (anchor.Quorum / 2) + 1;

    /// <summary>-1 for a stranger's key.</summary>
    public int IndexOf(ByteString key) => Array.FindIndex(Members, member => key.Span.SequenceEqual(member.IdentityKey));

    public int Leader(EpochSpan epoch, uint round) => (int)((epoch.Number + round) % (ulong)Members.Length);
}
