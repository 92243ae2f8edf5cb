using System.Buffers.Binary;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>A packet's stay at one node, with each time that it was seen to leave.</summary>
internal sealed record Stay(string Node, TimeSpan Arrived, TimeSpan Asked)
{
    public List<TimeSpan> Left { get; } = [];
}

/// <summary>One packet from its sender on, and the reply that its SURB carries back.</summary>
internal sealed record Journey(string Sender)
{
    public List<Stay> Stays { get; } = [];

    public TimeSpan Began => Stays[0].Arrived;

    /// <summary>Null until it has reached a courier.</summary>
    public Stay Service { get; set; }

    public ServiceRequest Request { get; set; }
}

/// <summary>Follows every packet through the network, as all the nodes could if they pooled what they see.</summary>
internal sealed class Tracer
{
    private readonly List<Journey> _journeys = [];
    private readonly Dictionary<UInt128, (Journey Journey, Stay Stay)> _byPrint = [];
    private readonly SphinxGeometry _geometry;
    private (UInt128 Print, string From) _arriving;

    public Tracer(TestNetwork network)
    {
        _geometry = network.Parameters().Sphinx(CipherSuite.Real).Geometry;
        network.Nodes.WatchAll(See);
    }

    public IEnumerable<Stay> Stays => _journeys.SelectMany(journey => journey.Stays);

    /// <summary>The echoes of a client or a compute courier that have reached their courier.</summary>
    public List<Journey> EchoesOf(string sender) =>
        [.. _journeys.Where(journey => journey.Sender == sender && journey.Service is not null && journey.Stays[0].Node.StartsWith("gateway", StringComparison.Ordinal))];

    /// <summary>A packet's one-time public key.</summary>
    private static UInt128 Head(ReadOnlySpan<byte> packet) => BinaryPrimitives.ReadUInt128BigEndian(packet[SphinxGeometry.VersionSize..]);

    private static UInt128 Tail(ReadOnlySpan<byte> packet) => BinaryPrimitives.ReadUInt128BigEndian(packet[^16..]);

    private void See(Sight sight)
    {
        switch (sight.Kind)
        {
            case var _ when sight.Size != _geometry.PacketSize:
                break;
            case SightKind.Received:
                _arriving = (Head(sight.Bytes), sight.Peer);
                break;
            case SightKind.Unwrapped:
                Unwrapped(sight);
                break;
            case SightKind.Sent when _byPrint.TryGetValue(Head(sight.Bytes), out var known) || _byPrint.TryGetValue(Tail(sight.Bytes), out known):
                known.Stay.Left.Add(sight.Time);
                break;
        }
    }

    private void Unwrapped(Sight sight)
    {
        var journey = _byPrint.GetValueOrDefault(_arriving.Print).Journey;
        if (journey is null)
        {
            _journeys.Add(journey = new(_arriving.From));
        }

        var stay = new Stay(sight.Node, sight.Time, sight.Delay.Value);
        journey.Stays.Add(stay);
        if (sight.Peer is not null)
        {
            _byPrint[Head(sight.Bytes)] = (journey, stay);
        }
        else if (sight.Node.Split('-')[0] is "storage" or "compute")
        {
            (journey.Service, journey.Request) = (stay, Padding.Read(ServiceRequest.Parser, sight.Bytes[_geometry.UserData]));
            _byPrint[Head(sight.Bytes[_geometry.Surb])] = (journey, stay);
        }
        else if (journey.Service is not null)
        {
            // A gateway hands a reply to its client without the header.
            _byPrint[Tail(sight.Bytes)] = (journey, stay);
        }
    }
}
