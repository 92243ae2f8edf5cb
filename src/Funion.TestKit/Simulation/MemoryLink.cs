using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>One end of a link in a <see cref="MemoryNetwork"/>.</summary>
internal sealed class MemoryLink(MemoryNetwork network, MemoryTransport owner, LinkHello hello, Id32 peerPin, TimeSpan latency) : ILink
{
    private ILinkHandler? _handler;
    private bool _closed;
    private bool _broken;

    public LinkHello Hello => hello;

    public Id32 PeerPin => peerPin;

    internal MemoryLink Peer { get; set; } = null!;

    internal MemoryTransport Owner => owner;

    internal Simulator Simulator => network.Simulator;

    public bool Send(byte[] frame)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(frame.Length, hello.FrameSize);
        if (_closed || _broken)
        {
            FramePool.Return(frame);
            return !_closed;
        }

        FrameInFlight flight = new(Peer, frame, Simulator.Now, latency);
        network.Show(flight);
        Simulator.Schedule(flight.Arrival, flight);
        return true;
    }

    public void Close()
    {
        if (!_closed)
        {
            _closed = true;
            network.After(TimeSpan.Zero, () => End("closed"));
            if (!_broken)
            {
                network.After(latency, () => Peer.End("closed by the peer"));
            }
        }
    }

    internal void Open(ILinkHandler? handler)
    {
        if (!owner.IsKilled && handler?.Opened(this) == true)
        {
            _handler = handler;
        }
        else
        {
            Close();
        }
    }

    internal void Break(TimeSpan noticedAfter)
    {
        _broken = Peer._broken = true;
        network.After(noticedAfter + latency, () =>
        {
            End("timed out");
            Peer.End("timed out");
        });
    }

    internal void Deliver(byte[] frame)
    {
        if (_closed || _broken || _handler is null)
        {
            FramePool.Return(frame);
        }
        else
        {
            network.ShowDelivery(Peer.Owner.Name, owner.Name, frame);
            _handler.Received(this, frame);
        }
    }

    private void End(string reason)
    {
        _closed = true;
        owner.Forget(this);
        if (Interlocked.Exchange(ref _handler, null) is { } handler && !owner.IsKilled)
        {
            handler.Closed(this, reason);
        }
    }
}
