using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;

namespace Funion.Actors;

/// <summary>An eight-byte header, then eight bytes a tag. Each writer takes its own place, so none waits for another.</summary>
internal sealed class FileTagLog : ITagLog
{
    private const int TagSize = sizeof(ulong);

    private readonly FileStream _file;
    private readonly SafeFileHandle _handle;
    private long _count;

    private FileTagLog(FileStream file) => (_file, _handle, _count) = (file, file.SafeFileHandle, (file.Length / TagSize) - 1);

    public long Count => Interlocked.Read(ref _count);

    private static ReadOnlySpan<byte> Header => "FTAG\x01\0\0\0"u8;

    public static FileTagLog Create(FileStream file)
    {
        try
        {
            file.Write(Header);
            return new FileTagLog(file);
        }
        catch (IOException)
        {
            file.Dispose();
            throw;
        }
    }

    public static FileTagLog? Resume(FileStream file)
    {
        Span<byte> header = stackalloc byte[TagSize];
        if (file.Length % TagSize == 0 && file.Read(header) == TagSize && header.SequenceEqual(Header))
        {
            return new FileTagLog(file);
        }

        file.Dispose();
        return null;
    }

    /// <summary>A place that was taken and never written reads as zero. Its packet was not accepted.</summary>
    public IEnumerable<ulong> ReadAll()
    {
        byte[] block = new byte[1 << 16];
        for (long offset = TagSize, read; (read = RandomAccess.Read(_handle, block, offset) / TagSize * TagSize) > 0; offset += read)
        {
            for (int i = 0; i < read; i += TagSize)
            {
                yield return BinaryPrimitives.ReadUInt64LittleEndian(block.AsSpan(i));
            }
        }
    }

    public void Append(ulong tag)
    {
        Span<byte> bytes = stackalloc byte[TagSize];
        BinaryPrimitives.WriteUInt64LittleEndian(bytes, tag);
        RandomAccess.Write(_handle, bytes, Interlocked.Increment(ref _count) * TagSize);
    }

    public void Flush() => RandomAccess.FlushToDisk(_handle);

    public void Dispose() => _file.Dispose();
}
