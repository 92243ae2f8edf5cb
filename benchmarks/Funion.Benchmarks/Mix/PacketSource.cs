using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>
/// Sends numbered packets with exponential delays to the mix, as the layer before it. Building a packet costs more than unwrapping
/// one, so the headers are built first. Their bodies are all the same random bytes, which a mix cannot tell.
/// </summary>
internal sealed class PacketSource(MixRig rig, ISphinx sphinx, Redialler link)
{
    private readonly byte[] _body = SystemRandom.Instance.Bytes(sphinx.Geometry.PacketSize);

    /// <summary>Packet <c>i</c> has the SURB id <c>i</c> at the sink.</summary>
    public (byte[] Header, TimeSpan Delay)[] Build(int count)
    {
        NetworkDirectory directory = rig.Before.Membership.Directory.Current!;
        NodeInfo sink = directory.Layers[2][0];
        return [.. Enumerable.Range(0, count).AsParallel().AsOrdered().Select(number =>
        {
            uint delay = (uint)Math.Round(SystemRandom.Instance.Exponential(directory.Parameters.MeanDelay).TotalMilliseconds);
            byte[] surb = new byte[sphinx.Geometry.SurbSize];
            PathHop[] path = [new(rig.Listing.Id, rig.Listing.MixKey, new(delay)), new(sink.Id, sink.MixKey, new(0, sink.Id, (UInt128)number))];
            sphinx.BuildSurb(path, SystemRandom.Instance, surb).Dispose();
            return (surb[..sphinx.Geometry.HeaderSize], TimeSpan.FromMilliseconds(delay));
        })];
    }

    /// <summary>
    /// Sends at Poisson times, or as fast as the link takes them if the rate is infinite. Returns when each packet is due at the
    /// sink. It blocks, so give it a thread.
    /// </summary>
    public TimeSpan[] Send((byte[] Header, TimeSpan Delay)[] packets, double perSecond)
    {
        TimeSpan[] due = new TimeSpan[packets.Length];
        (TimeSpan next, TimeSpan giveUp) = (rig.Clock.Elapsed, rig.Clock.Elapsed + TimeSpan.FromMinutes(3));
        for (int i = 0; i < packets.Length; i++)
        {
            next += SystemRandom.Instance.Exponential(TimeSpan.FromSeconds(1 / perSecond));
            while (rig.Clock.Elapsed < next)
            {
                Thread.Sleep(1);
            }

            due[i] = rig.Clock.Elapsed + packets[i].Delay;
            while (!link.Send(Frame(packets[i].Header)))
            {
                TimedCall.Require(rig.Clock.Elapsed < giveUp);
                Thread.Sleep(1);
            }
        }

        return due;
    }

    private byte[] Frame(byte[] header)
    {
        byte[] frame = FramePool.Rent(_body.Length);
        _body.CopyTo(frame, 0);
        header.CopyTo(frame, 0);
        return frame;
    }
}
