using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>The layer after the mix. It only notes each header and its time, and unwraps afterwards, so as to leave the mix the processors.</summary>
internal sealed class PacketSink(MixRig rig, ISphinx sphinx) : ILinkHandler
{
    private readonly List<(byte[] Header, TimeSpan Time)> _heard = [];

    public bool IsConnected { get; private set; }

    public bool Opened(ILink link) => IsConnected = true;

    public void Received(ILink link, byte[] frame)
    {
        lock (_heard)
        {
            _heard.Add((frame[..sphinx.Geometry.HeaderSize], rig.Clock.Elapsed));
        }

        FramePool.Return(frame);
    }

    public void Closed(ILink? link, string reason) => IsConnected = false;

    /// <summary>All since the last call.</summary>
    public (byte[] Header, TimeSpan Time)[] Take()
    {
        lock (_heard)
        {
            (byte[], TimeSpan)[] heard = [.. _heard];
            _heard.Clear();
            return heard;
        }
    }

    /// <summary>The source's number for a packet; null for one of the mix's own loops.</summary>
    public int? NumberOf(byte[] header)
    {
        byte[] packet = FramePool.Rent(sphinx.Geometry.PacketSize);
        header.CopyTo(packet, 0);
        TimedCall.Require(rig.After.Membership.Keys.Unwrap(sphinx, packet, out Unwrapped hop) == PacketVerdict.Accepted);
        FramePool.Return(packet);
        return (int?)hop.Commands.SurbId;
    }
}
