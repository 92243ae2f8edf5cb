using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>The tokenizers that admitted compute couriers have uploaded to an authority, or are uploading.</summary>
internal sealed class TokenizerStore(IClock clock)
{
    /// <summary>Room for a full document's, and as much again for their successors.</summary>
    public const int MaxBytes = 2 * DirectoryLimits.TokenizerBytesPerDocument;

    /// <summary>How long one stays that no descriptor or document names, as between its upload and its registration.</summary>
    private static readonly TimeSpan Unclaimed = TimeSpan.FromSeconds(60);

    private readonly Dictionary<Id32, Entry> _held = [];
    private readonly Dictionary<Id32, Entry> _uploads = [];

    /// <summary>Goes up when the held ones change.</summary>
    public int Revision { get; private set; }

    public IEnumerable<byte[]> Held => _held.Values.Select(entry => entry.Bytes);

    public byte[]? Find(Id32 digest) => _held.GetValueOrDefault(digest)?.Bytes;

    public void Restore(byte[] tokenizer)
    {
        Entry entry = new(Id32.Sha256(tokenizer), default, tokenizer) { Wanted = clock.Elapsed };
        _held[entry.Digest] = entry;
    }

    /// <summary>Accepts a node whose tokenizers are all here; otherwise says what it should upload next.</summary>
    public RegistrationReceipt Require(NodeInfo node)
    {
        foreach ((Id32 digest, int size) in DirectoryRules.Tokenizers(node.Models))
        {
            if (_held.TryGetValue(digest, out Entry? held))
            {
                held.Wanted = clock.Elapsed;
                if (held.Bytes.Length != size)
                {
                    return new() { Verdict = RegistrationVerdict.Invalid };
                }

                continue;
            }

            if (!_uploads.TryGetValue(node.Id, out Entry? upload) || upload.Digest != digest || upload.Bytes.Length != size)
            {
                _uploads.Remove(node.Id);
                Entry[] all = [.. _held.Values, .. _uploads.Values];
                if (all.Sum(entry => entry.Bytes.Length) + size > MaxBytes || all.Length >= 8 * DirectoryLimits.TokenizersPerDocument
                    || all.Where(entry => entry.Pin == node.LinkPin).Sum(entry => entry.Bytes.Length) + size > 2 * DirectoryLimits.TokenizerBytesPerNode)
                {
                    return new() { Verdict = RegistrationVerdict.NoRoom };
                }

                upload = _uploads[node.Id] = new Entry(digest, node.LinkPin, new byte[size]) { Wanted = clock.Elapsed };
            }

            return new()
            {
                Verdict = RegistrationVerdict.NeedsTokenizer,
                Missing = new BlobChunk { Digest = digest.Wrap(), Offset = upload.Received },
            };
        }

        return new() { Verdict = RegistrationVerdict.Accepted };
    }

    /// <summary>Takes only the chunk that was asked for next, so two processes of one courier may both send it.</summary>
    public void Upload(Id32 pin, BlobChunk chunk)
    {
        (Id32 node, Entry? upload) = _uploads.FirstOrDefault(entry => entry.Value.Pin == pin);
        if (upload?.Digest != DirectoryCodec.DigestOrZero(chunk.Digest) || chunk.Offset != upload.Received
            || chunk.Data.Length != Math.Min(DirectoryFrames.ChunkSize, upload.Bytes.Length - upload.Received))
        {
            return;
        }

        chunk.Data.CopyTo(upload.Bytes, upload.Received);
        (upload.Received, upload.Wanted) = (upload.Received + chunk.Data.Length, clock.Elapsed);
        if (upload.Received == upload.Bytes.Length && _uploads.Remove(node) && Id32.Sha256(upload.Bytes) == upload.Digest)
        {
            _held[upload.Digest] = upload;
            Revision++;
        }
    }

    public void Expire(IEnumerable<Id32> named)
    {
        TimeSpan now = clock.Elapsed;
        foreach (Entry entry in named.Select(_held.GetValueOrDefault).OfType<Entry>())
        {
            entry.Wanted = now;
        }

        Revision += _held.Where(entry => now - entry.Value.Wanted > Unclaimed).ToList().Count(entry => _held.Remove(entry.Key));
        _uploads.Where(entry => now - entry.Value.Wanted > Unclaimed).ToList().ForEach(entry => _uploads.Remove(entry.Key));
    }

    private sealed record Entry(Id32 Digest, Id32 Pin, byte[] Bytes)
    {
        public int Received { get; set; }

        public TimeSpan Wanted { get; set; }
    }
}
