using System.Collections.Concurrent;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>A gateway's clients, each known only by the token of its connection, and each held to its rate. Thread-safe.</summary>
/// <param name="context">The gateway.</param>
/// <param name="newReceiver">Makes what takes over one client's packets.</param>
internal sealed class ClientLinks(NodeContext context, Func<NetworkParameters, Action<byte[]>> newReceiver) : ILinkHandler, IDisposable
{
    public const int MaxClients = 10_000;

    /// <summary>With <see cref="Burst"/>, a limit that an honest Poisson sender meets less than once in 10^15 slots.</summary>
    public const double RateFactor = 2;
    public const int Burst = 32;

    /// <summary>An honest client is this quiet once in e^60 times.</summary>
    private const int SilentSlots = 60;
    private static readonly TimeSpan LeastSilence = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan SweepEvery = TimeSpan.FromSeconds(10);
    private readonly ConcurrentDictionary<Id32, Client> _clients = new();
    private readonly Lock _following = new();
    private volatile HashSet<Id32> _courierPins = [];
    private IDisposable? _accepting;
    private volatile bool _disposed;

    public void Start()
    {
        context.Directory.Changed += Follow;
        Follow();
        _accepting = context.Transport.Accept(LinkKind.Client, this);
        Sweep();
    }

    /// <summary>Takes the frame over. A client that has gone or does not read loses its reply, and holds up nobody.</summary>
    public void Send(Id32 token, byte[] frame) => context.Counters.Add(
        _clients.GetValueOrDefault(token)?.Link is { } link && link.Hello.FrameSize == frame.Length && link.Send(frame) ? NodeCounter.PacketsPassed : NodeCounter.PacketsShed);

    public void Dispose()
    {
        _disposed = true;
        context.Directory.Changed -= Follow;
        _accepting?.Dispose();
        Sweep();
    }

    bool ILinkHandler.Opened(ILink link)
    {
        NetworkParameters? parameters = context.Directory.Known.Select(directory => directory.Parameters)
            .FirstOrDefault(known => known.Sphinx(context.Ciphers).Geometry.PacketSize == link.Hello.FrameSize);
        if (parameters is not null && _clients.Count < MaxClients
            && _clients.TryAdd(link.Hello.Token, new(link, parameters, newReceiver(parameters)) { Heard = context.Clock.Elapsed }))
        {
            return true;
        }

        context.Counters.Add(NodeCounter.LinksRefused);
        return false;
    }

    void ILinkHandler.Received(ILink link, byte[] frame)
    {
        Client client = _clients[link.Hello.Token];
        client.Heard = context.Clock.Elapsed;
        if (client.Allowance.TryTake(client.Heard, RateFactor * RateOf(client), Burst))
        {
            client.Receive(frame);
        }
        else
        {
            context.Counters.Add(NodeCounter.PacketsShed);
            FramePool.Return(frame);
        }
    }

    void ILinkHandler.Closed(ILink? link, string reason) => _clients.TryRemove(link!.Hello.Token, out _);

    private void Follow()
    {
        lock (_following)
        {
            _courierPins = [.. context.Directory.Known.SelectMany(known => known.ComputeCouriers).Select(courier => courier.LinkPin)];
        }
    }

    /// <summary>By the documents held now, since a compute courier opens its link before it is listed.</summary>
    private double RateOf(Client client)
    {
        Func<NetworkParameters, double> rate = _courierPins.Contains(client.Link.PeerPin)
            ? known => Math.Max(known.ComputeRate, known.ClientRate)
            : known => known.ClientRate;
        return context.Directory.HighestRate(rate) ?? rate(client.OpenedUnder);
    }

    private bool IsSilent(Client client)
    {
        NetworkParameters parameters = context.Directory.Parameters() ?? client.OpenedUnder;
        double slowest = _courierPins.Contains(client.Link.PeerPin) ? Math.Min(parameters.ComputeRate, parameters.ClientRate) : parameters.ClientRate;
        return (context.Clock.Elapsed - client.Heard).TotalSeconds > Math.Max(LeastSilence.TotalSeconds, SilentSlots / slowest);
    }

    private void Sweep()
    {
        foreach (Client client in _clients.Values.Where(client => _disposed || IsSilent(client)))
        {
            client.Link.Close();
        }

        if (!_disposed)
        {
            context.Clock.After(SweepEvery, () => context.Clock.Post(Sweep));
        }
    }

    private sealed record Client(ILink Link, NetworkParameters OpenedUnder, Action<byte[]> Receive)
    {
        public TokenBucket Allowance { get; } = new();

        public TimeSpan Heard { get; set; }
    }
}
