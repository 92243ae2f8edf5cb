using System.Buffers.Binary;
using System.Security.Cryptography;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>
/// The file of a node's epoch keys. It is laid out by offsets, because Protobuf would leave copies of the seeds on the heap:
/// a header, the ratchet, the boot in which tags may be unflushed, an entry for each key, and a SHA-256 of it all.
/// </summary>
internal sealed record KeyFile(Ratchet Ratchet, Id32 UnflushedIn, IReadOnlyList<EpochKeys> Keys) : IDisposable
{
    public const string Name = "epoch-keys";

    private const int StepAt = 8;
    private const int StateAt = StepAt + 8;
    private const int BootAt = StateAt + Ratchet.StateSize;
    private const int EntriesAt = BootAt + Id32.Size;

    private const int LengthAt = 8;
    private const int TagsAt = LengthAt + 8;
    private const int UseAt = TagsAt + 8;
    private const int SeedAt = UseAt + 1;
    private const int EntrySize = SeedAt + Ratchet.StateSize;

    private static ReadOnlySpan<byte> Header => "FKEY\x01\0\0\0"u8;

    public static KeyFile LoadOrCreate(IKeyStore store, DateTimeOffset now, IRandom random)
    {
        byte[]? bytes = null;
        try
        {
            if ((bytes = store.Read(Name)) is not null)
            {
                return Parse(bytes) ?? throw new FunionException(
                    FunionError.InvalidInput,
                    $"{Path.Combine(store.Location, Name)} is damaged or from a later release. Copy it again from another process "
                    + "of this node, or delete it to start with new keys.");
            }

            KeyFile file = new(Ratchet.Create(now, random), default, []);
            file.Save(store);
            return file;
        }
        catch (IOException error)
        {
            throw new FunionException(
                FunionError.InvalidInput, $"The keys in {store.Location} cannot be read or written: {error.Message}", error);
        }
        finally
        {
            CryptographicOperations.ZeroMemory(bytes);
        }
    }

    public void Save(IKeyStore store)
    {
        using Secret buffer = new(EntriesAt + (Keys.Count * EntrySize) + Id32.Size);
        Span<byte> bytes = buffer.Span;
        Header.CopyTo(bytes);
        BinaryPrimitives.WriteInt64LittleEndian(bytes[StepAt..], Ratchet.Step);
        Ratchet.State.Span.CopyTo(bytes[StateAt..]);
        UnflushedIn.CopyTo(bytes[BootAt..]);
        for (int i = 0; i < Keys.Count; i++)
        {
            Span<byte> entry = bytes.Slice(EntriesAt + (i * EntrySize), EntrySize);
            BinaryPrimitives.WriteUInt64LittleEndian(entry, Keys[i].Epoch.Number);
            BinaryPrimitives.WriteInt64LittleEndian(entry[LengthAt..], Keys[i].Epoch.Length.Ticks);
            BinaryPrimitives.WriteInt64LittleEndian(entry[TagsAt..], Keys[i].TagsAtLeast);
            entry[UseAt] = (byte)Keys[i].Use;
            Keys[i].Seed.Span.CopyTo(entry[SeedAt..]);
        }

        SHA256.HashData(bytes[..^Id32.Size], bytes[^Id32.Size..]);
        store.Write(Name, bytes);
    }

    public void Dispose()
    {
        Ratchet.Dispose();
        foreach (EpochKeys keys in Keys)
        {
            keys.Dispose();
        }
    }

    private static KeyFile? Parse(ReadOnlySpan<byte> bytes)
    {
        int entryBytes = bytes.Length - EntriesAt - Id32.Size;
        if (entryBytes < 0 || entryBytes % EntrySize != 0 || !bytes.StartsWith(Header)
            || Id32.Sha256(bytes[..^Id32.Size]) != Id32.From(bytes[^Id32.Size..]))
        {
            return null;
        }

        List<EpochKeys> keys = [];
        for (ReadOnlySpan<byte> entry = bytes.Slice(EntriesAt, entryBytes); !entry.IsEmpty; entry = entry[EntrySize..])
        {
            EpochSpan epoch = new(
                BinaryPrimitives.ReadUInt64LittleEndian(entry), new TimeSpan(BinaryPrimitives.ReadInt64LittleEndian(entry[LengthAt..])));
            keys.Add(new EpochKeys(epoch, new Secret(entry[SeedAt..EntrySize]))
            {
                Use = (KeyUse)entry[UseAt],
                TagsAtLeast = BinaryPrimitives.ReadInt64LittleEndian(entry[TagsAt..]),
            });
        }

        Ratchet ratchet = new(BinaryPrimitives.ReadInt64LittleEndian(bytes[StepAt..]), new Secret(bytes[StateAt..BootAt]));
        return new KeyFile(ratchet, Id32.From(bytes[BootAt..EntriesAt]), keys);
    }
}
