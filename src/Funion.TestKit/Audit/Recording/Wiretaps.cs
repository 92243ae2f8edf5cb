using System.Collections.Concurrent;
using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A node's keys, with an ear on all that they open.</summary>
internal sealed class TappedKeys(IKeyRing keys, string node, AuditStage stage) : IKeyRing
{
    public PacketVerdict Unwrap(ISphinx sphinx, Span<byte> packet, out Unwrapped hop)
    {
        PacketVerdict verdict = keys.Unwrap(sphinx, packet, out hop);
        if (verdict == PacketVerdict.Accepted)
        {
            stage.Recorder?.Unwrapped(node, sphinx.Geometry, packet, hop);
            stage.Reads?.Invoke(node, packet);
        }

        return verdict;
    }

    public Opened? Open(ulong epoch, string label, ReadOnlySpan<byte> sealedBytes)
    {
        Opened? opened = keys.Open(epoch, label, sealedBytes);
        if (opened is not null)
        {
            stage.Reads?.Invoke(node, opened.Plaintext);
            if (label == Ticket.Label)
            {
                stage.TicketOpened?.Invoke(node, opened.Plaintext);
                stage.Sabotage.RewriteTicket(opened.Plaintext);
            }
        }

        return opened;
    }

    public Id32 KeyedHash(ReadOnlySpan<byte> data) => keys.KeyedHash(data);
}

/// <summary>A replica's tables, with an ear on each use of a box.</summary>
internal sealed class TappedStore(IBoxStore store, string node, AuditStage stage) : IBoxStore
{
    public async Task<PutResult> PutAsync(StoredBox box)
    {
        Hear(GlimpseKind.Write, box.Id, box.Ciphertext);
        PutResult result = await store.PutAsync(box).ConfigureAwait(false);
        stage.Sabotage.StoreAnswered();
        return result;
    }

    public async Task<StoredBox?> GetAsync(Id32 id, DateTimeOffset now)
    {
        StoredBox? box = await store.GetAsync(id, now).ConfigureAwait(false);
        Hear(box is null ? GlimpseKind.Missing : GlimpseKind.Found, id, box?.Ciphertext ?? []);
        stage.Sabotage.StoreAnswered();
        return box;
    }

    public Task<IReadOnlyList<Id32>> ListAsync(Id32 after, int limit) => store.ListAsync(after, limit);

    public Task<long?> KeepLaneAsync(Id32 holder, byte[] lane, DateTimeOffset expires) => store.KeepLaneAsync(holder, lane, expires);

    public Task<KeptLane?> GetLaneAsync(long row) => store.GetLaneAsync(row);

    public Task DeleteLaneAsync(long row) => store.DeleteLaneAsync(row);

    public Task<int> ExpireAsync(DateTimeOffset now) => store.ExpireAsync(now);

    private void Hear(GlimpseKind kind, Id32 box, byte[] ciphertext)
    {
        stage.Recorder?.UsedBox(node, kind, box, ciphertext.Length);
        stage.Reads?.Invoke(node, [.. box.ToArray(), .. ciphertext]);
    }
}

/// <summary>
/// A party's ciphers, with an ear on the packets that it builds. They draw from a generator of their own, so that one seed gives
/// the same routes, delays and slots whichever suite is inside.
/// </summary>
internal sealed class TappedCiphers(ICipherSuite suite, IRandom own, string party, AuditStage stage) : ICipherSuite, IKem
{
    /// <summary>The Protobuf key of a request's first field, the envelope.</summary>
    private const byte EnvelopeKey = 0x0A;
    private readonly ConcurrentDictionary<ISphinx, ISphinx> _formats = new();

    public bool LastBuiltAnEnvelope { get; private set; }

    public IKem Kem => this;

    public int PublicKeySize => suite.Kem.PublicKeySize;

    public int CiphertextSize => suite.Kem.CiphertextSize;

    public ISphinx Sphinx(PacketProfile profile, int userPayload) =>
        _formats.GetOrAdd(suite.Sphinx(profile, userPayload), static (format, pair) => new Format(format, pair.own, pair.Item1), (this, own));

    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => suite.Kem.DeriveKeyPair(seed);

    public void Encapsulate(ReadOnlySpan<byte> publicKey, IRandom random, Span<byte> ciphertext, Span<byte> sharedSecret) =>
        suite.Kem.Encapsulate(publicKey, own, ciphertext, sharedSecret);

    public bool TryDecapsulate(Secret privateKey, ReadOnlySpan<byte> ciphertext, Span<byte> sharedSecret) =>
        suite.Kem.TryDecapsulate(privateKey, ciphertext, sharedSecret);

    private void Built(ReadOnlySpan<PathHop> path, ReadOnlySpan<byte> userData)
    {
        LastBuiltAnEnvelope = userData.Length > Padding.Overhead && userData[Padding.Overhead] == EnvelopeKey;
        if (LastBuiltAnEnvelope)
        {
            stage.Recorder?.BuiltEnvelope(party, path);
        }
    }

    private sealed class Format(ISphinx sphinx, IRandom own, TappedCiphers owner) : ISphinx
    {
        public SphinxGeometry Geometry { get; } = sphinx.Geometry;

        public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => sphinx.DeriveKeyPair(seed);

        public void BuildPacket(ReadOnlySpan<PathHop> path, ReadOnlySpan<byte> surb, ReadOnlySpan<byte> userData, IRandom random, Span<byte> packet)
        {
            owner.Built(path, userData);
            sphinx.BuildPacket(path, surb, userData, own, packet);
        }

        public Secret BuildSurb(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> surb) => sphinx.BuildSurb(path, own, surb);

        public Id32 BuildReply(ReadOnlySpan<byte> surb, ReadOnlySpan<byte> payload, Span<byte> packet) => sphinx.BuildReply(surb, payload, packet);

        public UnwrapResult Unwrap(Secret privateKey, Span<byte> packet, out Unwrapped hop) => sphinx.Unwrap(privateKey, packet, out hop);

        public bool TryOpenReply(Secret surbKeys, Span<byte> body) => sphinx.TryOpenReply(surbKeys, body);
    }
}
