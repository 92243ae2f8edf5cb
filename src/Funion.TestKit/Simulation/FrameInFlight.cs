using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A frame as a tap sees it. It is valid only during the tap's call.</summary>
internal sealed class FrameInFlight(MemoryLink receiver, byte[] frame, TimeSpan time, TimeSpan latency) : LoopWork
{
    private bool _dropped;

    /// <summary>When it was sent.</summary>
    public TimeSpan Time => time;

    public TimeSpan Arrival { get; private set; } = time + latency;

    public string From => receiver.Peer.Owner.Name;

    public string To => receiver.Owner.Name;

    public LinkKind Kind => receiver.Hello.Kind;

    /// <summary>What the link would hide from an observer. Writing to it alters what arrives.</summary>
    public byte[] Frame { get; set; } = frame;

    public void Drop() => _dropped = true;

    /// <summary>Later frames of the link overtake it.</summary>
    public void Delay(TimeSpan by) => Arrival += by;

    /// <summary>Delivers a copy as well, unseen by taps, if the link is still open then.</summary>
    public void Replay(TimeSpan after) =>
        receiver.Simulator.Schedule(Arrival + after, new FrameInFlight(receiver, [.. Frame], time, TimeSpan.Zero));

    public override void Run()
    {
        if (_dropped)
        {
            FramePool.Return(Frame);
        }
        else
        {
            receiver.Deliver(Frame);
        }
    }
}
