using static Funion.Crypto.SphinxGeometry;

namespace Funion.Crypto;

/// <summary>Sphinx packets and SURBs, byte for byte as Katzenpost has them: a header, and a body in one layer of AEZ for each hop.</summary>
internal sealed class SphinxFormat : ISphinx
{
    private readonly IHopAgreement _agreement;
    private readonly SphinxHeader _header;
    private readonly Aez _aez;

    public SphinxFormat(SphinxGeometry geometry, IHopAgreement agreement, Aez aez)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(geometry.MaxHops);
        ArgumentOutOfRangeException.ThrowIfNegative(geometry.UserPayload);
        (Geometry, _agreement, _aez, _header) = (geometry, agreement, aez, new SphinxHeader(geometry, agreement));
    }

    public SphinxGeometry Geometry { get; }

    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => _agreement.DeriveKeyPair(seed);

    public void BuildPacket(ReadOnlySpan<PathHop> path, ReadOnlySpan<byte> surb, ReadOnlySpan<byte> userData, IRandom random, Span<byte> packet)
    {
        Sodium.RequireSize(packet, Geometry.PacketSize, nameof(packet));
        Sodium.RequireSize(surb, Geometry.HasSurbSlot && !surb.IsEmpty ? Geometry.SurbSize : 0, nameof(surb));
        using Scratch bodyKeys = new(path.Length * PayloadKeySize);
        _header.Build(path, random, packet[..Geometry.HeaderSize], bodyKeys.Span);

        Span<byte> body = packet[Geometry.HeaderSize..];
        CopyPadded(userData, packet[Geometry.UserData]);
        body[..TagSize].Clear();
        if (Geometry.HasSurbSlot)
        {
            CopyPadded(surb, packet[Geometry.Surb]);
            (body[TagSize], body[TagSize + 1]) = (surb.IsEmpty ? (byte)0 : (byte)1, 0);
        }

        EncryptLayers(bodyKeys.Span, body);
    }

    public Secret BuildSurb(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> surb)
    {
        Sodium.RequireSize(surb, Geometry.SurbSize, nameof(surb));
        using Scratch keys = new((path.Length + 1) * PayloadKeySize);
        _header.Build(path, random, surb[..Geometry.HeaderSize], keys.Span);
        path[0].NodeId.CopyTo(surb[Geometry.HeaderSize..]);
        random.Fill(keys.Span[^PayloadKeySize..]);
        keys.Span[^PayloadKeySize..].CopyTo(surb[^PayloadKeySize..]);
        return new Secret(keys.Span);
    }

    public Id32 BuildReply(ReadOnlySpan<byte> surb, ReadOnlySpan<byte> payload, Span<byte> packet)
    {
        Sodium.RequireSize(packet, Geometry.PacketSize, nameof(packet));
        Sodium.RequireSize(surb, Geometry.SurbSize, nameof(surb));

        // A service may answer in the frame that brought the SURB.
        using Scratch copy = new(surb.Length);
        surb.CopyTo(copy.Span);
        Span<byte> body = packet[Geometry.HeaderSize..];
        CopyPadded(payload, body[TagSize..]);
        body[..TagSize].Clear();
        _aez.Encrypt(copy.Span[^PayloadKeySize..], body);
        copy.Span[..Geometry.HeaderSize].CopyTo(packet);
        return Id32.From(copy.Span.Slice(Geometry.HeaderSize, Id32.Size));
    }

    public UnwrapResult Unwrap(Secret privateKey, Span<byte> packet, out Unwrapped hop)
    {
        hop = default;
        if (packet.Length != Geometry.PacketSize)
        {
            return UnwrapResult.Malformed;
        }

        using Scratch bodyKey = new(PayloadKeySize);
        UnwrapResult result = _header.Peel(privateKey, packet[..Geometry.HeaderSize], bodyKey.Span, out Unwrapped peeled);
        if (result != UnwrapResult.Unwrapped)
        {
            return result;
        }

        Span<byte> body = packet[Geometry.HeaderSize..];
        _aez.Decrypt(bodyKey.Span, body);
        bool endsHere = peeled.NextHop is null && peeled.Commands.SurbId is null;
        bool hasSlot = endsHere && Geometry.HasSurbSlot;
        if ((endsHere && !SecretBytes.AreZero(body[..TagSize])) || (hasSlot && body[TagSize..] is not [0 or 1, 0, ..]))
        {
            return UnwrapResult.Malformed;
        }

        hop = peeled with { HasSurb = hasSlot && body[TagSize] == 1 };
        return UnwrapResult.Unwrapped;
    }

    public bool TryOpenReply(Secret surbKeys, Span<byte> body)
    {
        ReadOnlySpan<byte> keys = surbKeys.Span;
        if (body.Length != Geometry.BodySize || keys.Length < 2 * PayloadKeySize || keys.Length % PayloadKeySize != 0)
        {
            return false;
        }

        // The hops deciphered, so enciphering undoes them.
        EncryptLayers(keys[..^PayloadKeySize], body);
        _aez.Decrypt(keys[^PayloadKeySize..], body);
        GC.KeepAlive(surbKeys);
        return SecretBytes.AreZero(body[..TagSize]);
    }

    private static void CopyPadded(ReadOnlySpan<byte> source, Span<byte> destination)
    {
        source.CopyTo(destination);
        destination[source.Length..].Clear();
    }

    private void EncryptLayers(ReadOnlySpan<byte> keys, Span<byte> body)
    {
        for (; !keys.IsEmpty; keys = keys[PayloadKeySize..])
        {
            _aez.Encrypt(keys[..PayloadKeySize], body);
        }
    }
}
