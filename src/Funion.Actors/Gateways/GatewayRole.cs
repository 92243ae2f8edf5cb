using System.Buffers.Binary;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>A gateway is a mix that clients connect to: the first hop of their packets, and the last of their replies.</summary>
internal sealed class GatewayRole : IRole
{
    private readonly NodeContext _context;
    private readonly PacketPlane _plane;
    private readonly LoopSender _loops;
    private readonly ClientLinks _clients;

    private GatewayRole(NodeContext context)
    {
        _context = context;
        _plane = new(context, Take);
        _loops = new(context, _plane, directory => directory.Parameters.GatewayLoopRate(directory.Layers.Max(layer => layer.Count), directory.Gateways.Count));
        _clients = new(context, _plane.NewReceiver);
        _plane.Start();
        _loops.Start();
        _clients.Start();
    }

    public static IRole Start(NodeContext context) => new GatewayRole(context);

    public Task DrainAsync() => _plane.DrainAsync();

    public void Dispose()
    {
        _clients.Dispose();
        _loops.Dispose();
        _plane.Dispose();
    }

    private bool Take(Arrival arrival) => _plane.TryForward(arrival) || TryDeliver(arrival) || _loops.TryWelcome(arrival);

    /// <summary>A reply goes to its client in a frame of a packet's size, with the SURB's id where the header was.</summary>
    private bool TryDeliver(Arrival arrival)
    {
        if (arrival.Hop is not { NextHop: null, Commands: { Recipient: { } token, SurbId: { } surbId } })
        {
            return false;
        }

        Span<byte> header = arrival.Packet.AsSpan(0, arrival.Parameters.Sphinx(_context.Ciphers).Geometry.HeaderSize);
        header.Clear();
        BinaryPrimitives.WriteUInt128BigEndian(header, surbId);
        _plane.Delays.TryHold(arrival.Packet, arrival.Due, frame => _clients.Send(token, frame));
        return true;
    }
}
