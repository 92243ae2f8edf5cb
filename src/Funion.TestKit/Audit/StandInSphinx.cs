using Funion.Crypto;
using static Funion.Crypto.SphinxGeometry;

namespace Funion.TestKit;

/// <summary>
/// A Sphinx packet with nothing encrypted. The real routing commands stand one after another in the header. In place of each
/// hop's MAC is half of that hop's key and a random half, which together are the replay tag. A reply's tag is its SURB's key.
/// </summary>
internal sealed class StandInSphinx(SphinxGeometry geometry) : ISphinx
{
    private readonly int _headerSize = geometry.HeaderSize;
    private readonly int _packetSize = geometry.PacketSize;
    private readonly Range _commands = new(VersionSize, VersionSize + (geometry.MaxHops * CommandsSize));

    public SphinxGeometry Geometry => geometry;

    private Range Mac => new(_headerSize - MacSize, _headerSize);

    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) =>
        StandInCiphers.DeriveKeyPair(seed, geometry.KemCiphertext == 0 ? Id32.Size : XWing.Instance.PublicKeySize);

    public void BuildPacket(ReadOnlySpan<PathHop> path, ReadOnlySpan<byte> surb, ReadOnlySpan<byte> userData, IRandom random, Span<byte> packet)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(packet.Length, _packetSize);
        packet.Clear();
        BuildHeader(path, random, packet);
        packet[_headerSize + TagSize] = surb.IsEmpty ? (byte)0 : (byte)1;
        surb.CopyTo(packet[geometry.Surb]);
        userData.CopyTo(packet[geometry.UserData]);
    }

    public Secret BuildSurb(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> surb)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(surb.Length, geometry.SurbSize);
        surb.Clear();
        BuildHeader(path, random, surb);
        path[0].NodeId.CopyTo(surb[_headerSize..]);
        random.Fill(surb[^TagSize..]);
        return new Secret(surb[^TagSize..]);
    }

    public Id32 BuildReply(ReadOnlySpan<byte> surb, ReadOnlySpan<byte> payload, Span<byte> packet)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(packet.Length, _packetSize);

        // A service may answer in the frame that brought the SURB.
        (Id32 firstHop, Id32 key) = (Id32.From(surb.Slice(_headerSize, Id32.Size)), Id32.From(surb[^TagSize..]));
        surb[.._headerSize].CopyTo(packet);
        payload.CopyTo(packet[(_headerSize + TagSize)..]);
        packet[(_headerSize + TagSize + payload.Length)..].Clear();
        key.CopyTo(packet[_headerSize..]);
        return firstHop;
    }

    public UnwrapResult Unwrap(Secret privateKey, Span<byte> packet, out Unwrapped hop)
    {
        hop = default;
        if (packet.Length != _packetSize)
        {
            return UnwrapResult.Malformed;
        }

        Id32 tag = Id32.From(packet[Mac]);
        if (tag.High != Id32.From(privateKey.Span).High)
        {
            return UnwrapResult.WrongKey;
        }

        Span<byte> blocks = packet[_commands];
        if (!RoutingCommands.TryRead(blocks[..CommandsSize], out HopCommands commands, out NextHopCommand? next))
        {
            return UnwrapResult.Malformed;
        }

        blocks[CommandsSize..].CopyTo(blocks);
        blocks[^CommandsSize..].Clear();
        (next?.Mac ?? default).CopyTo(packet[Mac]);
        hop = new(tag, next?.NodeId, commands, next is null && commands.SurbId is null && packet[_headerSize + TagSize] == 1);
        return UnwrapResult.Unwrapped;
    }

    public bool TryOpenReply(Secret surbKeys, Span<byte> body) => body.Length == geometry.BodySize && body.StartsWith(surbKeys.Span);

    private void BuildHeader(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> header)
    {
        NextHopCommand? next = null;
        for (int i = path.Length - 1; i >= 0; i--)
        {
            RoutingCommands.Write(path[i].Commands, next, header[_commands].Slice(i * CommandsSize, CommandsSize));
            next = new(path[i].NodeId, Id32.From(path[i].PublicKey.AsSpan(0, Id32.Size)) with { Low = random.NextUInt64() });
        }

        next!.Value.Mac.CopyTo(header[Mac]);
    }
}
