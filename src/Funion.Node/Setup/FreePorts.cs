using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;

namespace Funion.Node;

/// <summary>Finds free loopback ports, and holds each until it is released, so that nobody else finds it meanwhile.</summary>
internal sealed class FreePorts : IDisposable
{
    // Below the range that systems give to outgoing connections, one of which could take the port of a node that is restarting.
    private const int First = 20_000;
    private const int Last = 32_000;

    private readonly Dictionary<int, Socket> _held = [];

    /// <summary>As <c>host:port</c>.</summary>
    public string Take()
    {
        for (int tries = 0; tries < 1000; tries++)
        {
            IPEndPoint address = new(IPAddress.Loopback, RandomNumberGenerator.GetInt32(First, Last));
            if (TryListen(address, out _) is { } socket)
            {
                _held[address.Port] = socket;
                return address.ToString();
            }
        }

        throw new FunionException(FunionError.Unavailable, $"No loopback port from {First} to {Last} is free. Stop what holds them.");
    }

    public static Socket? TryListen(IPEndPoint address, out SocketError error)
    {
        Socket socket = new(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(address);
            socket.Listen();
            error = SocketError.Success;
            return socket;
        }
        catch (SocketException refused)
        {
            socket.Dispose();
            error = refused.SocketErrorCode;
            return null;
        }
    }

    public void Release(int port) => _held.GetValueOrDefault(port)?.Dispose();

    public void Dispose() => _held.Values.ToList().ForEach(socket => socket.Dispose());
}
