using Funion.Crypto;
using Funion.TestKit;
using static Funion.Crypto.SphinxGeometry;

namespace Funion.Fuzz;

/// <summary>The input is one hop's commands and then a body. Any sender can give those a good MAC, so the harness does.</summary>
internal sealed class SphinxTarget : Target
{
    private static readonly SphinxGeometry Geometry = new(MaxHops: 5, UserPayload: 16);

    private readonly SphinxFormat _sphinx = new(Geometry, new X25519Agreement(), Aez.Fastest);
    private readonly KeyPair _mix;
    private readonly byte[] _alpha = new byte[Geometry.AlphaSize];
    private readonly byte[] _keys = new byte[HopKeys.Size];

    public SphinxTarget()
    {
        SeededRandom random = new(1);
        _mix = _sphinx.DeriveKeyPair(random.Bytes(32));
        new X25519Agreement().Agree([new PathHop(default, _mix.Public, default)], random, _alpha, _keys);
    }

    public override IEnumerable<byte[]> Seeds =>
    [
        Block(new(DelayMilliseconds: 200), new(new(1, 2), new(3, 4))),
        [.. Block(new(DelayMilliseconds: 9, Recipient: new(5, 6)), null), .. new byte[TagSize], 1, 0],
        Block(new(Recipient: new(5, 6), SurbId: 7), null),
    ];

    protected override bool Parse(byte[] input)
    {
        _ = RoutingCommands.TryRead(input, out _, out _);
        byte[] block = Sized(input, CommandsSize), packet = Packet(block, input.AsSpan(Math.Min(input.Length, CommandsSize)));
        bool readable = RoutingCommands.TryRead(block, out HopCommands commands, out NextHopCommand? next);
        if (readable)
        {
            Require(RoutingCommands.TryRead(Block(commands, next), out HopCommands again, out NextHopCommand? onward) && (again, onward) == (commands, next));
        }

        UnwrapResult result = _sphinx.Unwrap(_mix.Private, packet, out Unwrapped hop);
        Require(result == UnwrapResult.Malformed || (result == UnwrapResult.Unwrapped && readable && (hop.Commands, hop.NextHop) == (commands, next?.NodeId)));
        if (hop.HasSurb)
        {
            _sphinx.BuildReply(packet.AsSpan(Geometry.Surb), [1], packet);
        }

        // Without the MAC, the same bytes are nobody's packet.
        Require(_sphinx.Unwrap(_mix.Private, Sized(input, Geometry.PacketSize), out _) != UnwrapResult.Unwrapped);
        return result == UnwrapResult.Unwrapped;
    }

    private static byte[] Block(HopCommands commands, NextHopCommand? next)
    {
        byte[] block = new byte[CommandsSize];
        RoutingCommands.Write(commands, next, block);
        return block;
    }

    private byte[] Packet(byte[] block, ReadOnlySpan<byte> plainBody)
    {
        HopKeys keys = new(_keys);
        byte[] routing = new byte[Geometry.RoutingSize + Geometry.BlockSize], bodyKey = new byte[PayloadKeySize], body = Sized(plainBody, Geometry.BodySize);
        keys.HeaderStream(routing);
        SecretBytes.Xor(routing.AsSpan(0, block.Length), block);
        keys.CopyBodyKey(bodyKey);
        Aez.Fastest.Encrypt(bodyKey, body);
        byte[] header = [0, 0, .. _alpha, .. routing.AsSpan(0, Geometry.RoutingSize)], mac = new byte[MacSize];
        keys.Mac(header, mac);
        return [.. header, .. mac, .. body];
    }
}
