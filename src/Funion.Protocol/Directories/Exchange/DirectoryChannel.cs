using Funion.Crypto;
using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>Requests to one authority or gateway, over a link that is dialled when needed. It lives on a strand.</summary>
internal sealed class DirectoryChannel(PeerAddress peer, ITransport transport, IRandom random, Strand strand)
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly Queue<Call> _calls = new();
    private Connection? _connection;
    private ILink? _link;
    private uint _lastId;
    private bool _watching;

    /// <summary>Raised when a link ends or a dial fails. The peer may have forgotten all that it was told.</summary>
    public event Action? Lost;

    /// <summary>Why the last link ended; null once the peer has answered since.</summary>
    public string? Fault { get; private set; }

    /// <summary>Calls back once and in order, later, with null if the link failed.</summary>
    public void Request(DirectoryRequest request, Action<DirectoryResponse?> then)
    {
        request.Id = ++_lastId;
        _calls.Enqueue(new Call(request, then, strand.Clock.Elapsed + Patience));
        Watch();
        if (_link is not null)
        {
            Send(request);
        }
        else if (_connection is null)
        {
            _connection = new Connection(this, strand);
            transport.Dial(peer, new LinkHello(LinkKind.Directory, DirectoryFrames.Size, random.NextId()), _connection);
        }
    }

    /// <summary>Ends the link. Requests under way are never called back.</summary>
    public void Close()
    {
        _connection?.Abandon();
        (_connection, _link) = (null, null);
        _calls.Clear();
    }

    private void Send(DirectoryRequest request)
    {
        _connection!.Expect();
        if (!_link!.Send(DirectoryFrames.Write(request)))
        {
            _link.Close();
        }
    }

    private void Watch()
    {
        if (_watching || !_calls.TryPeek(out Call? oldest))
        {
            return;
        }

        _watching = true;
        strand.After(oldest.Deadline - strand.Clock.Elapsed, () =>
        {
            _watching = false;
            if (_calls.TryPeek(out Call? waiting) && waiting.Deadline <= strand.Clock.Elapsed)
            {
                Fail($"no answer within {Patience.TotalSeconds} s");
            }

            Watch();
        });
    }

    private void Opened(ILink link)
    {
        _link = link;
        foreach (Call call in _calls)
        {
            Send(call.Request);
        }
    }

    private void Answered(DirectoryResponse? response)
    {
        if (response is null || !_calls.TryPeek(out Call? call) || call.Request.Id != response.Id)
        {
            Fail("it sent something that this release cannot read");
            return;
        }

        Fault = null;
        _calls.Dequeue().Then(response);
    }

    private void Fail(string reason)
    {
        Call[] failed = [.. _calls];
        Close();
        Fault = reason;
        Lost?.Invoke();
        Array.ForEach(failed, call => call.Then(null));
    }

    private sealed record Call(DirectoryRequest Request, Action<DirectoryResponse?> Then, TimeSpan Deadline);

    /// <summary>One dial. It hands the strand no more frames than were asked for.</summary>
    private sealed class Connection(DirectoryChannel channel, Strand strand) : ILinkHandler
    {
        private readonly Lock _lock = new();
        private ILink? _link;
        private bool _abandoned;
        private int _expected;

        public void Expect() => Interlocked.Increment(ref _expected);

        public void Abandon()
        {
            lock (_lock)
            {
                _abandoned = true;
            }

            _link?.Close();
        }

        public bool Opened(ILink link)
        {
            lock (_lock)
            {
                if (_abandoned)
                {
                    return false;
                }

                _link = link;
            }

            Post(() => channel.Opened(link));
            return true;
        }

        public void Received(ILink link, byte[] frame)
        {
            if (Interlocked.Decrement(ref _expected) < 0)
            {
                link.Close();
                return;
            }

            DirectoryResponse? response = DirectoryFrames.Read(DirectoryResponse.Parser, frame);
            FramePool.Return(frame);
            Post(() => channel.Answered(response));
        }

        public void Closed(ILink? link, string reason) => Post(() => channel.Fail(reason));

        private void Post(Action work) => strand.Post(() =>
        {
            if (channel._connection == this)
            {
                work();
            }
        });
    }
}
