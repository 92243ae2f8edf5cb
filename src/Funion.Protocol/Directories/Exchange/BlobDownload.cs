using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>Fetches bytes by their digest, a window of chunks at a time.</summary>
internal sealed class BlobDownload
{
    private readonly DirectoryChannel _channel;
    private readonly Id32 _digest;
    private readonly int _maxSize;
    private Action<byte[]?>? _then;
    private byte[]? _bytes;
    private int _requested;
    private int _received;

    private BlobDownload(DirectoryChannel channel, Id32 digest, int maxSize, Action<byte[]?> then) =>
        (_channel, _digest, _maxSize, _then) = (channel, digest, maxSize, then);

    /// <summary>Calls back once, with null if the link failed, or the peer lacks the blob or sent other bytes.</summary>
    public static void Start(DirectoryChannel channel, Id32 digest, int maxSize, Action<byte[]?> then) =>
        new BlobDownload(channel, digest, maxSize, then).RequestChunk();

    private void RequestChunk()
    {
        BlobChunk wanted = new() { Digest = _digest.Wrap(), Offset = _requested };
        _requested += DirectoryFrames.ChunkSize;
        _channel.Request(new DirectoryRequest { Blob = wanted }, response => Take(response?.Blob));
    }

    private void Take(BlobChunk? chunk)
    {
        if (_then is null)
        {
            return;
        }

        if (chunk is null || chunk.Size <= 0 || chunk.Size > _maxSize || chunk.Size != (_bytes?.Length ?? chunk.Size)
            || chunk.Data.Length != Math.Min(DirectoryFrames.ChunkSize, chunk.Size - _received))
        {
            Finish(null);
            return;
        }

        _bytes ??= new byte[chunk.Size];
        chunk.Data.CopyTo(_bytes, _received);
        _received += chunk.Data.Length;
        if (_received == _bytes.Length)
        {
            Finish(Id32.Sha256(_bytes) == _digest ? _bytes : null);
        }

        while (_requested < Math.Min(_bytes.Length, _received + (DirectoryFrames.Window * DirectoryFrames.ChunkSize)))
        {
            RequestChunk();
        }
    }

    private void Finish(byte[]? bytes) => Interlocked.Exchange(ref _then, null)!(bytes);
}
