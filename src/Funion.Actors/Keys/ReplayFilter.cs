using Funion.Crypto;

namespace Funion.Actors;

/// <summary>
/// The packets that one mix key has passed, by 64 bits of their tags. It never misses a replay; when full, it mistakes one
/// fresh packet in 10^12 for one. Safe to call from any thread.
/// </summary>
internal sealed class ReplayFilter
{
    /// <summary>14,000 packets a second for a default epoch, in 128 MB of disk and about 400 MB of memory.</summary>
    public const int DefaultCapacity = 1 << 24;

    private const int StripeBits = 4;

    private readonly HashSet<ulong>[] _stripes = [.. Enumerable.Range(0, 1 << StripeBits).Select(_ => new HashSet<ulong>())];
    private readonly ITagLog _log;
    private readonly int _capacity;
    private readonly ulong _scramble;
    private bool _closed;

    public ReplayFilter(ITagLog log, int capacity, IRandom random)
    {
        // A sender can search for tags with chosen bits. An odd, secret factor keeps them from piling up in one bucket.
        (_log, _capacity, _scramble) = (log, capacity, random.NextUInt64() | 1);
        foreach (ulong tag in log.ReadAll())
        {
            StripeOf(tag * _scramble).Add(tag * _scramble);
        }
    }

    public bool IsFull => _log.Count >= _capacity;

    /// <summary>Invalid when the filter is full or closed: forgetting a tag instead would let its packet pass again.</summary>
    /// <exception cref="IOException">The tag could not be recorded.</exception>
    public PacketVerdict Record(Id32 replayTag)
    {
        ulong tag = (ulong)replayTag.Low;
        HashSet<ulong> stripe = StripeOf(tag * _scramble);
        lock (stripe)
        {
            if (_closed || IsFull)
            {
                return PacketVerdict.Invalid;
            }

            if (!stripe.Add(tag * _scramble))
            {
                return PacketVerdict.Replayed;
            }

            _log.Append(tag);
            return PacketVerdict.Accepted;
        }
    }

    /// <summary>Waits for the calls under way, and returns how many tags the log then holds.</summary>
    public long Close(bool flush)
    {
        _closed = true;
        foreach (HashSet<ulong> stripe in _stripes)
        {
            lock (stripe)
            {
                stripe.Clear();
            }
        }

        using (_log)
        {
            if (flush)
            {
                _log.Flush();
            }

            return _log.Count;
        }
    }

    private HashSet<ulong> StripeOf(ulong scrambled) => _stripes[scrambled >> (64 - StripeBits)];
}
