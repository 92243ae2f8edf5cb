using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>What a link carries. Later releases may add kinds.</summary>
public enum LinkType
{
    /// <summary>Packets from one node to the next.</summary>
    Mix,

    /// <summary>Packets from a client or a compute courier to its gateway, and the replies.</summary>
    Client,

    /// <summary>Constant-rate frames between a storage courier and a replica, or two replicas.</summary>
    Storage,

    /// <summary>Descriptors, votes, documents and tokenizers.</summary>
    Directory,
}

/// <summary>One frame as it is sent. It may be kept, but it can be read or changed only during the tap's call.</summary>
/// <remarks>A tap stands inside the link's encryption. An observer of a real link sees only the time, the two ends and the size.</remarks>
public sealed class Frame
{
    private FrameInFlight? _flight;

    internal Frame(FrameInFlight flight)
    {
        (_flight, Time, From, To, Size) = (flight, flight.Time, flight.From, flight.To, flight.Frame.Length);
        Link = flight.Kind switch
        {
            LinkKind.Mix => LinkType.Mix,
            LinkKind.Client => LinkType.Client,
            LinkKind.Storage => LinkType.Storage,
            _ => LinkType.Directory,
        };
    }

    /// <summary>When it was sent. It arrives a millisecond later, unless it is delayed.</summary>
    public TimeSpan Time { get; }

    /// <summary>The name of a node or a client.</summary>
    public string From { get; }

    /// <summary>The name of a node or a client.</summary>
    public string To { get; }

    /// <summary>The kind of link that it travels on.</summary>
    public LinkType Link { get; }

    /// <summary>In bytes, as this tap found it.</summary>
    public int Size { get; }

    /// <summary>Writing to them alters what arrives. Copy what you keep.</summary>
    public Span<byte> Bytes => Flight.Frame;

    private FrameInFlight Flight => _flight ?? throw new InvalidOperationException("A frame can be read or changed only during the tap's call. Copy its bytes there.");

    /// <summary>It never arrives. Later taps still see it.</summary>
    public void Drop() => Flight.Drop();

    /// <summary>It arrives later, and frames behind it overtake it.</summary>
    /// <param name="by">Not negative.</param>
    public void Delay(TimeSpan by)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(by, TimeSpan.Zero);
        Flight.Delay(by);
    }

    /// <summary>A copy arrives as well, unseen by taps, if the link is still open then.</summary>
    /// <param name="after">Counted from the frame's own arrival. Not negative.</param>
    public void Replay(TimeSpan after)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(after, TimeSpan.Zero);
        Flight.Replay(after);
    }

    /// <summary>Other bytes arrive in its place, such as those of a frame that was saved earlier.</summary>
    /// <param name="bytes">Of any size, though a real link would carry only its own.</param>
    public void Replace(ReadOnlySpan<byte> bytes) => Flight.Frame = bytes.ToArray();

    /// <summary>What an observer sees of it.</summary>
    public override string ToString() => $"{Time}: {From} > {To}, {Link}, {Size} bytes";

    internal void ShowTo(Action<Frame> tap)
    {
        tap(this);
        _flight = null;
    }
}
