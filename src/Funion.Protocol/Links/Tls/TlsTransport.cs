using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Net.Sockets;

namespace Funion.Protocol;

/// <summary>Links over TCP and mutual TLS 1.3, with keys known by their pins. Disposing it frees its port and closes its links.</summary>
internal sealed class TlsTransport : ITransport, IDisposable
{
    private readonly ConcurrentDictionary<LinkKind, ILinkHandler> _handlers = new();
    private readonly CancellationTokenSource _stop = new();
    private readonly LinkKey? _key;
    private readonly Socket? _listener;
    private readonly LinkLimits _limits;
    private readonly Admissions _admissions;
    private int _dials;

    private TlsTransport(LinkKey? key, Socket? listener, LinkLimits? limits)
    {
        (_key, _listener, _limits) = (key, listener, limits ?? new LinkLimits());
        _admissions = new Admissions(_limits);
        LocalEndPoint = (IPEndPoint?)listener?.LocalEndPoint;
    }

    /// <summary>Where a node listens, with the port that was chosen for port 0. Null for a client.</summary>
    public IPEndPoint? LocalEndPoint { get; }

    /// <summary>Listens at once. The key stays the caller's, and must outlive the transport.</summary>
    /// <exception cref="FunionException">The address cannot be listened on.</exception>
    public static TlsTransport ForNode(LinkKey key, IPEndPoint listen, LinkLimits? limits = null)
    {
        TlsTransport transport = new(key, Listen(listen), limits);
        _ = Task.Run(transport.ListenAsync);
        return transport;
    }

    /// <summary>Only dials, with a new key each time.</summary>
    public static TlsTransport ForClient(LinkLimits? limits = null) => new(null, null, limits);

    public IDisposable Accept(LinkKind kind, ILinkHandler handler) => _listener is not null && _handlers.TryAdd(kind, handler)
        ? new Acceptance(() => _handlers.TryRemove(kind, out _))
        : throw new InvalidOperationException($"This transport does not listen, or has a handler for {kind} links already.");

    public void Dial(PeerAddress peer, LinkHello hello, ILinkHandler handler)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(hello.FrameSize);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(hello.FrameSize, LinkLimits.MaxFrameSize);
        _ = Task.Run(() => DialAsync(peer, hello, handler));
    }

    public void Dispose()
    {
        _stop.Cancel();
        _listener?.Dispose();
    }

    private static Socket Listen(IPEndPoint address)
    {
        Socket? listener = null;
        try
        {
            listener = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            if (address.Address.Equals(IPAddress.IPv6Any))
            {
                listener.DualMode = true;
            }

            listener.Bind(address);
            listener.Listen();
            return listener;
        }
        catch (SocketException error)
        {
            listener?.Dispose();
            string why = error.SocketErrorCode switch
            {
                SocketError.AddressAlreadyInUse => $"port {address.Port} is in use. Stop the program that holds it, or choose another port",
                SocketError.AddressNotAvailable => "this machine has no such address. Choose one of its own, or 0.0.0.0 for all",
                SocketError.AccessDenied => "this user may not open that port. Choose one above 1023",
                _ => $"{error.Message}. Choose another address",
            };
            throw new FunionException(FunionError.InvalidInput, $"Cannot listen on {address}: {why}.", error);
        }
    }

    private static DnsEndPoint Parse(string address) =>
        address.LastIndexOf(':') is > 0 and int colon
        && ushort.TryParse(address.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out ushort port)
            ? new DnsEndPoint(address[..colon].Trim('[', ']'), port)
            : throw new InvalidDataException("the address is not host:port");

    private async Task ListenAsync()
    {
        while (!_stop.IsCancellationRequested)
        {
            try
            {
                Socket socket = await _listener!.AcceptAsync(_stop.Token).ConfigureAwait(false);
                IPAddress origin = Admissions.OriginOf(((IPEndPoint)socket.RemoteEndPoint!).Address);
                _admissions.BeginHandshake(origin, socket);
                _ = Task.Run(() => AnswerAsync(socket, origin));
            }
            catch (Exception error) when (error is SocketException or OperationCanceledException or ObjectDisposedException)
            {
                // Out of descriptors, as a rule: trying again at once would only spin.
                await Task.Delay(50, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    private async Task AnswerAsync(Socket socket, IPAddress origin)
    {
        TlsLink link;
        try
        {
            using CancellationTokenSource deadline = HandshakeDeadline();
            link = await TlsHandshake.AcceptAsync(socket, _key!, _limits, deadline.Token).ConfigureAwait(false);
        }
        catch (Exception)
        {
            // Anyone may connect and say anything, so this is not even worth a line in a log.
            socket.Dispose();
            return;
        }
        finally
        {
            _admissions.EndHandshake(origin, socket);
        }

        if (!_admissions.TryAddLink(link.Hello.Kind, origin))
        {
            await link.RunAsync(null).ConfigureAwait(false);
            return;
        }

        try
        {
            await RunAsync(link, _handlers.GetValueOrDefault(link.Hello.Kind)).ConfigureAwait(false);
        }
        finally
        {
            _admissions.RemoveLink(link.Hello.Kind, origin);
        }
    }

    private async Task DialAsync(PeerAddress peer, LinkHello hello, ILinkHandler handler)
    {
        TlsLink link;
        try
        {
            link = await ConnectAsync(peer, hello).ConfigureAwait(false);
        }
        catch (Exception error)
        {
            // Leaves the thread, which may be inside Dispose.
            await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            handler.Closed(null, error is InvalidDataException ? error.Message : LinkFailure.Describe(error));
            return;
        }

        await RunAsync(link, handler).ConfigureAwait(false);
    }

    private async Task<TlsLink> ConnectAsync(PeerAddress peer, LinkHello hello)
    {
        Socket? socket = null;
        try
        {
            if (Interlocked.Increment(ref _dials) > _limits.Handshakes)
            {
                throw new InvalidDataException("too many dials are under way");
            }

            using CancellationTokenSource deadline = HandshakeDeadline();
            using LinkKey? once = _key is null ? LinkKey.Create() : null;
            socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
            await socket.ConnectAsync(Parse(peer.Address), deadline.Token).ConfigureAwait(false);
            return await TlsHandshake.DialAsync(socket, _key ?? once!, peer.Pin, hello, _limits, deadline.Token).ConfigureAwait(false);
        }
        catch
        {
            socket?.Dispose();
            throw;
        }
        finally
        {
            Interlocked.Decrement(ref _dials);
        }
    }

    private async Task RunAsync(TlsLink link, ILinkHandler? handler)
    {
        using CancellationTokenRegistration closing = _stop.Token.UnsafeRegister(_ => link.Close(), null);
        await link.RunAsync(handler).ConfigureAwait(false);
    }

    private CancellationTokenSource HandshakeDeadline()
    {
        CancellationTokenSource deadline = CancellationTokenSource.CreateLinkedTokenSource(_stop.Token);
        deadline.CancelAfter(_limits.Handshake);
        return deadline;
    }
}
