using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>Answers directory links in order, so that a peer that is silent, slow or flooding delays no other.</summary>
/// <param name="strand">Where <paramref name="answer"/> runs.</param>
/// <param name="answer">Given the peer's pin.</param>
/// <param name="isKnown">Called on any thread. Strangers never push out the links of a pin that is known.</param>
internal sealed class DirectoryServer(Strand strand, Func<Id32, DirectoryRequest, DirectoryResponse> answer, Func<Id32, bool> isKnown)
    : ILinkHandler
{
    public const int MaxStrangers = 256;
    public const int MaxLinksPerPin = 2 * DirectoryLimits.AddressesPerNode;

    /// <summary>Unanswered requests of a link. An honest peer has at most three transfers' windows.</summary>
    public const int MaxWaiting = 4 * DirectoryFrames.Window;

    public const int FramesPerSecond = 512;

    public static readonly TimeSpan IdleLimit = TimeSpan.FromSeconds(90);

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1.0 / FramesPerSecond);

    private readonly Dictionary<ILink, Visitor> _visitors = [];
    private long _arrivals;
    private bool _closed;

    public bool Opened(ILink link)
    {
        if (link.Hello.FrameSize != DirectoryFrames.Size)
        {
            return false;
        }

        Visitor visitor = new(link) { LastHeard = strand.Clock.Elapsed };
        Visitor? evicted;
        lock (_visitors)
        {
            if (_closed)
            {
                return false;
            }

            // The oldest makes room. Refusing the newest would let a few silent links shut everyone out.
            bool known = isKnown(link.PeerPin);
            Visitor[] rivals = [.. _visitors.Values.Where(other => known ? other.Link.PeerPin == link.PeerPin : !isKnown(other.Link.PeerPin))];
            evicted = rivals.Length >= (known ? MaxLinksPerPin : MaxStrangers) ? rivals.MinBy(other => other.Arrival) : null;
            visitor.Arrival = _arrivals++;
            _visitors[link] = visitor;
            CloseWhenIdle(visitor);
        }

        if (evicted is not null)
        {
            Drop(evicted.Link);
        }

        return true;
    }

    public void Received(ILink link, byte[] frame)
    {
        DirectoryRequest? request = DirectoryFrames.Read(DirectoryRequest.Parser, frame);
        FramePool.Return(frame);
        lock (_visitors)
        {
            if (request is not null && _visitors.TryGetValue(link, out Visitor? visitor) && visitor.Waiting.Count < MaxWaiting)
            {
                visitor.LastHeard = strand.Clock.Elapsed;
                visitor.Waiting.Enqueue(request);
                if (visitor.Waiting.Count == 1)
                {
                    ServeInTurn(visitor);
                }

                return;
            }
        }

        Drop(link);
    }

    public void Closed(ILink? link, string reason) => Forget(link!);

    public void Close()
    {
        ILink[] links;
        lock (_visitors)
        {
            _closed = true;
            links = [.. _visitors.Keys];
        }

        Array.ForEach(links, Drop);
    }

    /// <summary>Each link has one request on the strand at a time, and may run ahead of its rate by one window.</summary>
    private void ServeInTurn(Visitor visitor)
    {
        TimeSpan now = strand.Clock.Elapsed;
        visitor.NextTurn = TimeSpan.FromTicks(Math.Max(visitor.NextTurn.Ticks, (now - (DirectoryFrames.Window * Interval)).Ticks)) + Interval;
        DirectoryRequest request = visitor.Waiting.Peek();
        if (visitor.NextTurn > now)
        {
            strand.After(visitor.NextTurn - now, () => Serve(visitor, request));
        }
        else
        {
            strand.Post(() => Serve(visitor, request));
        }
    }

    private void Serve(Visitor visitor, DirectoryRequest request)
    {
        DirectoryResponse response = answer(visitor.Link.PeerPin, request);
        response.Id = request.Id;
        if (!visitor.Link.Send(DirectoryFrames.Write(response)))
        {
            Drop(visitor.Link);
            return;
        }

        lock (_visitors)
        {
            visitor.Waiting.Dequeue();
            if (visitor.Waiting.Count > 0)
            {
                ServeInTurn(visitor);
            }
        }
    }

    private void CloseWhenIdle(Visitor visitor) => visitor.IdleTimer = strand.Clock.At(visitor.LastHeard + IdleLimit, () =>
    {
        lock (_visitors)
        {
            if (_visitors.ContainsKey(visitor.Link) && strand.Clock.Elapsed < visitor.LastHeard + IdleLimit)
            {
                CloseWhenIdle(visitor);
                return;
            }
        }

        Drop(visitor.Link);
    });

    private void Drop(ILink link)
    {
        Forget(link);
        link.Close();
    }

    private void Forget(ILink link)
    {
        lock (_visitors)
        {
            if (_visitors.Remove(link, out Visitor? visitor))
            {
                visitor.IdleTimer?.Dispose();
            }
        }
    }

    private sealed class Visitor(ILink link)
    {
        public ILink Link => link;

        public Queue<DirectoryRequest> Waiting { get; } = new();

        public long Arrival { get; set; }

        public TimeSpan LastHeard { get; set; }

        public TimeSpan NextTurn { get; set; } = TimeSpan.MinValue;

        public IDisposable? IdleTimer { get; set; }
    }
}
