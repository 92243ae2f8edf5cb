using System.Security.Cryptography;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>
/// A node's epoch keys. A mix or gateway draws each afresh. A courier or replica, which may be several processes, takes each
/// from the ratchet. Nothing is usable before the first <see cref="Advance"/>.
/// </summary>
internal sealed class KeyRing : IKeyRing, IDisposable
{
    private readonly Lock _lock = new();
    private readonly Dictionary<EpochSpan, EpochKeys> _keys;
    private readonly NodeRole _role;
    private readonly IKeyStore _store;
    private readonly ICipherSuite _ciphers;
    private readonly IRandom _random;
    private readonly Ratchet _ratchet;
    private readonly Secret _hashKey;
    private readonly int _capacity;
    private volatile EpochKeys[] _unwrapping = [];
    private volatile string? _fault;
    private EpochSpan? _current;
    private TimeSpan? _keep;
    private bool _unsaved;
    private bool _disposed;

    /// <exception cref="FunionException">The key file is damaged, or the store cannot be written.</exception>
    public KeyRing(
        NodeRole role, KeyPair identity, IKeyStore store, ICipherSuite ciphers, IRandom random, DateTimeOffset now,
        int tagCapacity = ReplayFilter.DefaultCapacity)
    {
        (_role, _store, _ciphers, _random, _capacity) = (role, store, ciphers, random, tagCapacity);
        _hashKey = Ratchet.Derive(identity.Private, "funion entity names v1");
        KeyFile file = KeyFile.LoadOrCreate(store, now, random);
        (_ratchet, _keys) = (file.Ratchet, file.Keys.ToDictionary(keys => keys.Epoch));
        bool tagsAreWhole = file.UnflushedIn == default || file.UnflushedIn == store.Boot;
        foreach (EpochKeys keys in file.Keys.Where(keys => keys.Use == KeyUse.Used))
        {
            keys.Filter = tagsAreWhole ? Resume(keys) : null;
            keys.Use = keys.Filter is null ? KeyUse.Retired : KeyUse.Used;
        }

        // The file must name this boot before any key passes a packet in it.
        if (!TrySave(store.Boot))
        {
            file.Dispose();
            throw new FunionException(FunionError.InvalidInput, _fault!);
        }
    }

    /// <summary>Why packets for the current epoch are refused or keys cannot be saved; null if all is well.</summary>
    public string? Fault
    {
        get
        {
            lock (_lock)
            {
                EpochKeys? keys = _current is { } current ? _keys.GetValueOrDefault(current) : null;
                return keys?.Use == KeyUse.Retired
                    ? "This epoch's key is retired, since its replay tags may have been lost. The node is back with the next epoch."
                    : keys?.Filter?.IsFull == true
                    ? $"This epoch's key has passed its limit of {_capacity} packets. Add nodes, or shorten the epoch."
                    : _fault;
            }
        }
    }

    private bool IsShared => _role is not (NodeRole.Mix or NodeRole.Gateway);

    /// <summary>Moves to an epoch, and erases the keys from before the previous one.</summary>
    /// <param name="current">The epoch whose key is tried first.</param>
    /// <param name="keep">How much longer to keep them, or null to erase nothing yet.</param>
    public void Advance(EpochSpan current, TimeSpan? keep)
    {
        lock (_lock)
        {
            if (_disposed || (current == _current && keep == _keep && !_unsaved))
            {
                return;
            }

            (_current, _keep) = (current, keep);
            if (keep is { } longer)
            {
                EraseBefore(EpochSpan.At(current.Previous.Start - longer, current.Length).Start);
            }

            Arrange(current);
            _ = _unsaved && TrySave(_store.Boot);
        }
    }

    /// <summary>The public keys to list for an epoch from the previous to the one after next; null if they cannot be used.</summary>
    public (byte[] MixKey, byte[] SealingKey)? Publish(EpochSpan epoch, PacketProfile profile)
    {
        lock (_lock)
        {
            if (_disposed || _current is not { } current || epoch.Length != current.Length
                || epoch.Number + 1 < current.Number || epoch.Number > current.Number + 2)
            {
                return null;
            }

            if (!IsShared && !_keys.ContainsKey(epoch))
            {
                _keys[epoch] = new EpochKeys(epoch, Secret.Draw(_random));
                _unsaved = true;
                Arrange(current);
            }

            // A key that is listed and then lost in a crash would cost the node its epoch.
            if ((!IsShared && _unsaved && !TrySave(_store.Boot)) || Find(epoch) is not { Use: not KeyUse.Retired } keys)
            {
                return null;
            }

            return (
                DirectoryRules.HasMixKey(_role) ? keys.MixKey(new NetworkParameters { Profile = profile }.Sphinx(_ciphers)).Public : [],
                DirectoryRules.HasSealingKey(_role) ? keys.SealingKey(_ciphers.Kem).Public : []);
        }
    }

    public PacketVerdict Unwrap(ISphinx sphinx, Span<byte> packet, out Unwrapped hop)
    {
        foreach (EpochKeys keys in _unwrapping)
        {
            try
            {
                UnwrapResult result = sphinx.Unwrap(keys.MixKey(sphinx).Private, packet, out hop);
                if (result == UnwrapResult.Unwrapped)
                {
                    return (keys.Filter ?? StartUsing(keys))?.Record(hop.ReplayTag) ?? PacketVerdict.Invalid;
                }

                if (result == UnwrapResult.Malformed)
                {
                    break;
                }
            }
            catch (ObjectDisposedException)
            {
                // The key was erased just now, and the packet may be for another.
            }
            catch (IOException error)
            {
                _fault = $"Replay tags cannot be written to {_store.Location}, so packets are dropped: {error.Message}";
                break;
            }
        }

        hop = default;
        return PacketVerdict.Invalid;
    }

    public Opened? Open(ulong epoch, string label, ReadOnlySpan<byte> sealedBytes)
    {
        KeyPair? key;
        lock (_lock)
        {
            key = !_disposed && DirectoryRules.HasSealingKey(_role) && _current is { } current && epoch <= current.Number + 1
                ? Find(current with { Number = epoch })?.SealingKey(_ciphers.Kem)
                : null;
        }

        try
        {
            return key is null ? null : Sealing.Open(_ciphers.Kem, key.Private, label, sealedBytes);
        }
        catch (ObjectDisposedException)
        {
            return null;
        }
    }

    public Id32 KeyedHash(ReadOnlySpan<byte> data)
    {
        Span<byte> hash = stackalloc byte[Id32.Size];
        HMACSHA256.HashData(_hashKey.Span, data, hash);
        return Id32.From(hash);
    }

    /// <summary>Flushes the tags and says so in the key file, so that the keys stay usable after the machine restarts.</summary>
    public void Dispose()
    {
        lock (_lock)
        {
            if (_disposed)
            {
                return;
            }

            (_disposed, _unwrapping) = (true, []);
            try
            {
                foreach (EpochKeys keys in _keys.Values)
                {
                    keys.TagsAtLeast = keys.Filter?.Close(flush: true) ?? 0;
                }

                TrySave(unflushedIn: default);
            }
            catch (IOException)
            {
                // The file still names this boot, as after a crash.
            }

            // The hash key stays for entities that are still stopping. It is wiped when it is collected.
            new KeyFile(_ratchet, default, [.. _keys.Values]).Dispose();
        }
    }

    private void EraseBefore(DateTimeOffset oldest)
    {
        _unsaved |= _ratchet.MoveTo(oldest);
        foreach (EpochKeys old in _keys.Values.Where(keys => keys.Epoch.Start + Ratchet.StepLength <= oldest).ToList())
        {
            _keys.Remove(old.Epoch);
            old.Dispose();
            _unsaved = true;
        }
    }

    private EpochKeys? Find(EpochSpan epoch)
    {
        if (!_keys.TryGetValue(epoch, out EpochKeys? keys) && IsShared && _ratchet.Seed(epoch) is { } seed)
        {
            keys = _keys[epoch] = new EpochKeys(epoch, seed);
        }

        return keys;
    }

    private void Arrange(EpochSpan current) => _unwrapping = !DirectoryRules.HasMixKey(_role) ? [] :
        [.. new[] { current, current.Previous, current.Next }.Select(Find).OfType<EpochKeys>().Where(keys => keys.Use != KeyUse.Retired)];

    private ReplayFilter? Resume(EpochKeys keys)
    {
        ITagLog? log = null;
        try
        {
            log = _store.OpenTags(keys.TagsName);
            if (log?.Count >= keys.TagsAtLeast)
            {
                return new ReplayFilter(log, _capacity, _random);
            }
        }
        catch (IOException)
        {
            // Tags that cannot be read are as good as lost.
        }

        log?.Dispose();
        return null;
    }

    /// <summary>Before a key passes its first packet, the key file says that it has tags to lose.</summary>
    private ReplayFilter? StartUsing(EpochKeys keys)
    {
        lock (_lock)
        {
            if (keys.Filter is not null || _disposed || !_keys.ContainsValue(keys))
            {
                return keys.Filter;
            }

            ReplayFilter filter = new(_store.CreateTags(keys.TagsName), _capacity, _random);
            keys.Use = KeyUse.Used;
            if (TrySave(_store.Boot))
            {
                return keys.Filter = filter;
            }

            keys.Use = KeyUse.Unused;
            filter.Close(flush: false);
            return null;
        }
    }

    private bool TrySave(Id32 unflushedIn)
    {
        try
        {
            EpochKeys[] saved = [.. _keys.Values.Where(keys => !IsShared || keys.Use != KeyUse.Unused)];
            new KeyFile(_ratchet, unflushedIn, saved).Save(_store);

            // Tags go only after their key has gone.
            _store.DeleteTagsExcept([.. saved.Where(keys => keys.Use == KeyUse.Used).Select(keys => keys.TagsName)]);
            (_unsaved, _fault) = (false, null);
            return true;
        }
        catch (IOException error)
        {
            (_unsaved, _fault) = (true, $"Keys cannot be saved in {_store.Location}: {error.Message}");
            return false;
        }
    }
}
