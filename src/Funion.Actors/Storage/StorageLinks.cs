using System.Collections.Concurrent;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// A courier's or a replica's links to the others. Each sends one frame of one size in every slot, a decoy if nothing waits,
/// so that an observer cannot tell a busy link from an idle one. Safe to call from any thread.
/// </summary>
internal sealed class StorageLinks : IDisposable
{
    /// <summary>For each peer and each priority. A frame that waited longer would miss its service window anyway.</summary>
    private const int MostWaiting = 16;
    private static readonly TimeSpan LongestCatchUp = TimeSpan.FromSeconds(1);
    private static readonly StorageFrame Decoy = new();
    private readonly ConcurrentDictionary<Redialler, Outbox> _outboxes = new();
    private readonly NodeContext _context;
    private readonly Action<NodeInfo, StorageFrame> _received;
    private readonly PeerLinks _links;
    private volatile bool _disposed;

    /// <param name="context">The node.</param>
    /// <param name="received">Hears every frame but decoys, and must only hand it on.</param>
    public StorageLinks(NodeContext context, Action<NodeInfo, StorageFrame> received)
    {
        (_context, _received) = (context, received);
        _links = new(context, LinkKind.Storage, parameters => parameters.UserPayload, NewReceiver);
    }

    public void Start()
    {
        _links.Start();
        Tick(_context.Clock.Elapsed);
    }

    public bool IsUp(Id32 peer) => _links.Outgoing.GetValueOrDefault(peer)?.Open is not null;

    /// <summary>False if the link is down. A full queue loses its oldest frame.</summary>
    /// <param name="peer">A replica or a storage courier.</param>
    /// <param name="frame">Leaves in a later slot.</param>
    /// <param name="background">Such a frame takes only slots that no client's envelope wants.</param>
    public bool Send(Id32 peer, StorageFrame frame, bool background = false)
    {
        if (_links.Outgoing.GetValueOrDefault(peer) is not { Open.Link.Hello.FrameSize: var size } link || Padding.Overhead + frame.CalculateSize() > size)
        {
            return false;
        }

        _outboxes.GetOrAdd(link, _ => new()).Add(Pad(frame, size), background);
        return true;
    }

    public void Dispose()
    {
        _disposed = true;
        _links.Dispose();
    }

    private static byte[] Pad(StorageFrame frame, int size)
    {
        byte[] bytes = FramePool.Rent(size);
        Padding.Write(frame, bytes);
        return bytes;
    }

    private void Tick(TimeSpan slot)
    {
        if (_disposed)
        {
            return;
        }

        foreach (Redialler link in _links.Outgoing.Values)
        {
            if (link.Open is { Link.Hello.FrameSize: var size })
            {
                // The decoy is made even when it is not needed, so that a slot takes the same time either way.
                byte[] decoy = Pad(Decoy, size);
                byte[]? real = _outboxes.GetValueOrDefault(link)?.Take();
                link.Send(real ?? decoy);
                if (real is not null)
                {
                    FramePool.Return(decoy);
                }
            }
            else
            {
                _outboxes.TryRemove(link, out _);
            }
        }

        TimeSpan now = _context.Clock.Elapsed;
        TimeSpan next = (now - slot > LongestCatchUp ? now : slot) + (_context.Directory.Parameters()?.StorageSlot ?? LongestCatchUp / 10);
        _context.Clock.At(next, () => Tick(next));
    }

    private Action<byte[]> NewReceiver(NodeInfo peer, NetworkParameters parameters)
    {
        TokenBucket allowance = new();
        return bytes =>
        {
            // Room for the frames that pile up while either side stalls for a few seconds.
            double rate = _context.Directory.HighestRate(known => known.StorageLinkRate) ?? parameters.StorageLinkRate;
            StorageFrame? frame = allowance.TryTake(_context.Clock.Elapsed, 2 * rate, burst: 4 * rate) ? Padding.Read(StorageFrame.Parser, bytes) : null;
            FramePool.Return(bytes);
            if (frame is { KindCase: not StorageFrame.KindOneofCase.None } && !_disposed)
            {
                _received(peer, frame);
            }
        };
    }

    private sealed class Outbox
    {
        private readonly Queue<byte[]> _live = new();
        private readonly Queue<byte[]> _background = new();

        public void Add(byte[] frame, bool background)
        {
            lock (_live)
            {
                Queue<byte[]> queue = background ? _background : _live;
                if (queue.Count == MostWaiting)
                {
                    FramePool.Return(queue.Dequeue());
                }

                queue.Enqueue(frame);
            }
        }

        public byte[]? Take()
        {
            lock (_live)
            {
                return _live.TryDequeue(out byte[]? frame) || _background.TryDequeue(out frame) ? frame : null;
            }
        }
    }
}
