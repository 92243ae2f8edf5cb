using System.Buffers.Binary;

namespace Funion.Crypto;

/// <summary>The node that a packet goes to next, and the MAC that it will check.</summary>
internal readonly record struct NextHopCommand(Id32 NodeId, Id32 Mac);

/// <summary>The encoding of one hop's commands: each a type byte and a body of fixed size, then zeros.</summary>
internal static class RoutingCommands
{
    private const byte End = 0x00;
    private const byte NextHop = 0x01;
    private const byte Recipient = 0x02;
    private const byte SurbReply = 0x03;
    private const byte Delay = 0x80;

    /// <summary>Fills all of <paramref name="block"/>.</summary>
    /// <exception cref="ArgumentException">The commands do not fit.</exception>
    public static void Write(in HopCommands commands, NextHopCommand? next, Span<byte> block)
    {
        block.Clear();
        if (commands.DelayMilliseconds is { } delay)
        {
            BinaryPrimitives.WriteUInt32BigEndian(Append(ref block, Delay), delay);
        }

        if (commands.Recipient is { } recipient)
        {
            recipient.CopyTo(Append(ref block, Recipient));
        }

        if (commands.SurbId is { } surbId)
        {
            BinaryPrimitives.WriteUInt128BigEndian(Append(ref block, SurbReply), surbId);
        }

        if (next is { } hop)
        {
            Span<byte> body = Append(ref block, NextHop);
            hop.NodeId.CopyTo(body);
            hop.Mac.CopyTo(body[Id32.Size..]);
        }
    }

    /// <summary>False for an unknown, repeated or cut-off command, or anything but zeros after the end.</summary>
    public static bool TryRead(ReadOnlySpan<byte> block, out HopCommands commands, out NextHopCommand? next)
    {
        (commands, next) = (default, null);
        while (block is [not End and byte type, .. ReadOnlySpan<byte> rest])
        {
            if (rest.Length < BodySize(type))
            {
                return false;
            }

            switch (type)
            {
                case NextHop when next is null:
                    next = new NextHopCommand(Id32.From(rest[..Id32.Size]), Id32.From(rest.Slice(Id32.Size, Id32.Size)));
                    break;
                case Recipient when commands.Recipient is null:
                    commands = commands with { Recipient = Id32.From(rest[..Id32.Size]) };
                    break;
                case SurbReply when commands.SurbId is null:
                    commands = commands with { SurbId = BinaryPrimitives.ReadUInt128BigEndian(rest) };
                    break;
                case Delay when commands.DelayMilliseconds is null:
                    commands = commands with { DelayMilliseconds = BinaryPrimitives.ReadUInt32BigEndian(rest) };
                    break;
                default:
                    return false;
            }

            block = rest[BodySize(type)..];
        }

        return SecretBytes.AreZero(block);
    }

    private static int BodySize(byte type) => type switch
    {
        NextHop => Id32.Size + SphinxGeometry.MacSize,
        Recipient => Id32.Size,
        SurbReply => 16,
        Delay => sizeof(uint),
        _ => 0,
    };

    private static Span<byte> Append(ref Span<byte> block, byte type)
    {
        if (block.Length <= BodySize(type))
        {
            throw new ArgumentException("A hop's commands do not fit its block: only the last hop has room for a recipient.");
        }

        block[0] = type;
        Span<byte> body = block.Slice(1, BodySize(type));
        block = block[(1 + body.Length)..];
        return body;
    }
}
