using System.Buffers.Binary;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>A client's connection to one gateway at a time, drawn again whenever the connection ends.</summary>
internal sealed class GatewayLink : IDisposable
{
    /// <summary>A connection that brings no reply for this many echoes and slots is dead, as after the machine has slept.</summary>
    private const int SilentEchoes = 20;
    private readonly ClientContext _context;
    private readonly Redialler _dialler;
    private long _heardTicks;

    public GatewayLink(ClientContext context, Action<UInt128, byte[]> replied)
    {
        _context = context;
        _dialler = new(context.Transport, context.Clock, context.Random, LinkKind.Client, Choose, frame =>
        {
            Volatile.Write(ref _heardTicks, context.Clock.Elapsed.Ticks);
            replied(BinaryPrimitives.ReadUInt128BigEndian(frame), frame);
        });
    }

    public string? Name => _dialler.Open?.Peer.Name;

    public void Start() => _dialler.Start();

    /// <summary>The open link and its gateway's present listing. A link that can no longer serve is closed instead.</summary>
    public (ILink Link, NodeInfo Gateway)? Use(NetworkDirectory directory, int packetSize)
    {
        if (_dialler.Open is not { } open)
        {
            return null;
        }

        NetworkParameters parameters = directory.Parameters;
        TimeSpan silence = _context.Clock.Elapsed - TimeSpan.FromTicks(Math.Max(open.Since.Ticks, Volatile.Read(ref _heardTicks)));
        if (directory.Find(open.Peer.Id) is { Role: NodeRole.Gateway } gateway && open.Link.Hello.FrameSize == packetSize
            && silence < (parameters.MeanEcho + TimeSpan.FromSeconds(1 / parameters.ClientRate)) * SilentEchoes)
        {
            return (open.Link, gateway);
        }

        open.Link.Close();
        return null;
    }

    public void Dispose() => _dialler.Dispose();

    private DialTarget? Choose() => _context.Directory.Current is { IsRoutable: true } directory
        ? new(_context.Random.Pick(directory.Gateways), directory.Parameters.Sphinx(_context.Ciphers).Geometry.PacketSize)
        : null;
}
