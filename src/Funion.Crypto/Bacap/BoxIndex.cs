using System.Buffers.Binary;

namespace Funion.Crypto;

/// <summary>A place in a chain of boxes: a counter, this box's two keys and the state that gives the next. A view of a capability.</summary>
internal readonly ref struct BoxIndex
{
    public const int Size = sizeof(ulong) + (3 * KeySize);
    public const int KeySize = 32;

    private readonly Span<byte> _bytes;

    /// <summary>The index at the end of <paramref name="capability"/>.</summary>
    public BoxIndex(Span<byte> capability) => _bytes = capability[^Size..];

    public ulong Counter => BinaryPrimitives.ReadUInt64LittleEndian(_bytes);

    private Span<byte> BlindingKey => _bytes[8..40];

    private Span<byte> EncryptionKey => _bytes[40..72];

    private Span<byte> ChainState => _bytes[72..];

    /// <summary>Whether the chain of a capability goes on for this many boxes. An honest one starts in the lower half of its range.</summary>
    public static bool HasRoom(ReadOnlySpan<byte> capability, uint boxes) =>
        BinaryPrimitives.ReadUInt64LittleEndian(capability[^Size..]) <= ulong.MaxValue - boxes;

    /// <summary>A copy of a capability, one box on.</summary>
    public static Secret Stepped(Secret capability)
    {
        using Scratch next = new(capability.Span.Length);
        capability.Span.CopyTo(next.Span);
        GC.KeepAlive(capability);
        new BoxIndex(next.Span).Step();
        return new Secret(next.Span);
    }

    /// <summary>Starts a chain at a random counter, which hides how many boxes came before.</summary>
    public void Start(IRandom random)
    {
        BinaryPrimitives.WriteUInt64LittleEndian(_bytes, (random.NextUInt64() >> 2) + (random.NextUInt64() >> 2));
        random.Fill(ChainState);
        Step();
    }

    /// <exception cref="InvalidDataException">The counter is at its end, where only a stranger's capability can be.</exception>
    public void Step()
    {
        if (Counter == ulong.MaxValue)
        {
            throw new InvalidDataException("This capability is at its last box.");
        }

        using Scratch next = new(3 * KeySize);
        Blake2bKdf.Derive(ChainState, [], _bytes[..sizeof(ulong)], next.Span);
        next.Span[..KeySize].CopyTo(ChainState);
        next.Span[KeySize..^KeySize].CopyTo(EncryptionKey);
        next.Span[^KeySize..].CopyTo(BlindingKey);
        BinaryPrimitives.WriteUInt64LittleEndian(_bytes, Counter + 1);
    }

    public Scratch BlindingKeyFor(ReadOnlySpan<byte> context) => InContext(BlindingKey, context);

    public Scratch EncryptionKeyFor(ReadOnlySpan<byte> context) => InContext(EncryptionKey, context);

    private static Scratch InContext(ReadOnlySpan<byte> key, ReadOnlySpan<byte> context)
    {
        Scratch derived = new(KeySize);
        Blake2bKdf.Derive(key, context, [], derived.Span);
        return derived;
    }
}
