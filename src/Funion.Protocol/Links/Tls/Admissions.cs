using System.Net;
using System.Net.Sockets;

namespace Funion.Protocol;

/// <summary>Shares a listener's room for handshakes and links between the addresses that call it. Safe to call from any thread.</summary>
internal sealed class Admissions(LinkLimits limits)
{
    private readonly Lock _lock = new();
    private readonly List<(IPAddress Origin, IDisposable Connection)> _handshakes = [];
    private readonly Dictionary<(LinkKind, IPAddress?), int> _links = [];

    /// <summary>One party commonly holds a whole IPv6 /64.</summary>
    public static IPAddress OriginOf(IPAddress address) => address switch
    {
        { IsIPv4MappedToIPv6: true } => address.MapToIPv4(),
        { AddressFamily: AddressFamily.InterNetworkV6 } => new IPAddress([.. address.GetAddressBytes()[..8], .. new byte[8]]),
        _ => address,
    };

    /// <summary>
    /// A newcomer always gets in. When there is no room, the address with the most handshakes loses its oldest, so that
    /// silent connections push out only each other.
    /// </summary>
    public void BeginHandshake(IPAddress origin, IDisposable connection)
    {
        IDisposable? evicted = null;
        lock (_lock)
        {
            if (_handshakes.Count >= limits.Handshakes)
            {
                IPAddress greediest = _handshakes.CountBy(handshake => handshake.Origin).MaxBy(count => count.Value).Key;
                int oldest = _handshakes.FindIndex(handshake => handshake.Origin.Equals(greediest));
                evicted = _handshakes[oldest].Connection;
                _handshakes.RemoveAt(oldest);
            }

            _handshakes.Add((origin, connection));
        }

        evicted?.Dispose();
    }

    public void EndHandshake(IPAddress origin, IDisposable connection)
    {
        lock (_lock)
        {
            _handshakes.Remove((origin, connection));
        }
    }

    public bool TryAddLink(LinkKind kind, IPAddress origin)
    {
        lock (_lock)
        {
            bool room = _links.GetValueOrDefault((kind, null)) < limits.LinksPerKind
                && _links.GetValueOrDefault((kind, origin)) < limits.LinksPerAddress;
            if (room)
            {
                Count((kind, null), +1);
                Count((kind, origin), +1);
            }

            return room;
        }
    }

    public void RemoveLink(LinkKind kind, IPAddress origin)
    {
        lock (_lock)
        {
            Count((kind, null), -1);
            Count((kind, origin), -1);
        }
    }

    private void Count((LinkKind, IPAddress?) key, int change)
    {
        if ((_links[key] = _links.GetValueOrDefault(key) + change) == 0)
        {
            _links.Remove(key);
        }
    }
}
