using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

internal enum KeyUse : byte
{
    /// <summary>It has passed no packet, so it has no tags to lose.</summary>
    Unused,

    Used,

    /// <summary>Some of its tags may be lost, so it passes nothing more.</summary>
    Retired,
}

/// <summary>One epoch's seed, the keys that come from it, and the tags of its mix key.</summary>
internal sealed class EpochKeys(EpochSpan epoch, Secret seed) : IDisposable
{
    private readonly Lock _lock = new();
    private readonly KeyPair?[] _mixKeys = new KeyPair?[2];
    private KeyPair? _sealingKey;

    public EpochSpan Epoch => epoch;

    public Secret Seed => seed;

    public KeyUse Use { get; set; }

    /// <summary>A list of tags that is shorter than this was cut.</summary>
    public long TagsAtLeast { get; set; }

    /// <summary>Set once the key file says that the key is used.</summary>
    public ReplayFilter? Filter { get; set; }

    public string TagsName => $"{(long)epoch.Length.TotalSeconds}-{epoch.Number}";

    /// <exception cref="ObjectDisposedException">The keys are erased.</exception>
    public KeyPair MixKey(ISphinx sphinx)
    {
        int format = sphinx.Geometry.KemCiphertext == 0 ? 0 : 1;
        if (Volatile.Read(ref _mixKeys[format]) is { } known)
        {
            return known;
        }

        lock (_lock)
        {
            using Secret derived = Ratchet.Derive(seed, $"funion mix key v1 {format}");
            return _mixKeys[format] ??= sphinx.DeriveKeyPair(derived.Span);
        }
    }

    /// <exception cref="ObjectDisposedException">The keys are erased.</exception>
    public KeyPair SealingKey(IKem kem)
    {
        lock (_lock)
        {
            if (_sealingKey is null)
            {
                using Secret derived = Ratchet.Derive(seed, "funion sealing key v1");
                _sealingKey = kem.DeriveKeyPair(derived.Span);
            }

            return _sealingKey;
        }
    }

    public void Dispose()
    {
        // The filter closes first, so that a packet under a half-wiped key is never accepted.
        Filter?.Close(flush: false);
        lock (_lock)
        {
            seed.Dispose();
            _sealingKey?.Dispose();
            Array.ForEach(_mixKeys, key => key?.Dispose());
        }
    }
}
