using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.TestKit;

/// <summary>Writes down one trial: every frame on every link, and what the nodes of a vantage see inside themselves.</summary>
internal sealed class ViewRecorder(NetworkDirectory directory, Vantage vantage, AuditStage stage)
{
    private readonly Dictionary<(string From, string To, LinkKind Kind), (LinkTrace Trace, bool IsRead)> _links = [];
    private readonly Dictionary<string, (AuditParty Party, bool IsHeld)> _parties = [];
    private readonly List<Glimpse> _glimpses = [];
    private readonly TimeSpan _start = stage.Network.Simulator.Now;

    private TimeSpan Now => stage.Network.Simulator.Now - _start;

    public AuditView Finish() => new AuditView(directory, Now, [.. _links.Values.Select(link => link.Trace)], _glimpses).From(vantage);

    public void Sent(FrameInFlight frame, int size)
    {
        if (!_links.TryGetValue((frame.From, frame.To, frame.Kind), out (LinkTrace Trace, bool IsRead) link))
        {
            ((AuditParty from, bool fromHeld), (AuditParty to, bool toHeld)) = (Find(frame.From), Find(frame.To));
            link = _links[(frame.From, frame.To, frame.Kind)] = (new(from, to, frame.Kind), frame.Kind == LinkKind.Storage && (fromHeld || toHeld));
        }

        link.Trace.Frames.Add(new(frame.Time - _start, frame.Arrival - _start, size));
        if (link.IsRead && !Sabotage.IsEmpty(frame.Frame) && Padding.Read(StorageFrame.Parser, frame.Frame) is { } content)
        {
            Carried(link.Trace.From, link.Trace.To, frame.Time, content);
            Carried(link.Trace.To, link.Trace.From, frame.Arrival, content);
        }
    }

    public void Unwrapped(string node, SphinxGeometry geometry, ReadOnlySpan<byte> packet, Unwrapped hop)
    {
        if (Find(node) is not (var party, true))
        {
            return;
        }

        TimeSpan due = Now + directory.Parameters.Hold(hop.Commands);
        if (!hop.HasSurb)
        {
            _glimpses.Add(new(party, hop is { NextHop: null, Commands.SurbId: null } ? GlimpseKind.OwnLoop : GlimpseKind.Passing, Now) { Due = due });
            return;
        }

        ServiceRequest request = Padding.Read(ServiceRequest.Parser, packet[geometry.UserData]) ?? new();
        GlimpseKind kind = request.Envelope is not null ? GlimpseKind.Envelope : request.Ticket is not null ? GlimpseKind.Ticket : GlimpseKind.Cover;
        _glimpses.Add(stage.Sabotage.Show(
            new(party, kind, Now)
            {
                Due = due + directory.Parameters.ServiceWindow,
                Size = request.CalculateSize(),
                Zeros = request.Envelope?.Body.Span.Count((byte)0) ?? 0,
            },
            request.Envelope));
        if (request.Envelope is { } envelope)
        {
            stage.EnvelopeSeen?.Invoke(envelope);
        }
    }

    /// <summary>A sender knows its own route, and so when its envelope will arrive.</summary>
    public void BuiltEnvelope(string node, ReadOnlySpan<PathHop> path)
    {
        if (Find(node) is (var party, true))
        {
            TimeSpan due = Now + PoissonSlots.Lead;
            foreach (PathHop hop in path[..^1])
            {
                due += directory.Parameters.Hold(hop.Commands);
            }

            _glimpses.Add(new(party, GlimpseKind.OwnEnvelope, Now) { Due = due });
        }
    }

    public void UsedBox(string node, GlimpseKind kind, Id32 box, int size)
    {
        if (Find(node) is (var party, true))
        {
            _glimpses.Add(new(party, kind, Now) { Box = box, Size = size });
        }
    }

    public (AuditParty Party, bool IsHeld) Find(string name)
    {
        if (!_parties.TryGetValue(name, out (AuditParty Party, bool IsHeld) known))
        {
            AuditParty party = directory.Nodes.FirstOrDefault(node => node.Name == name) switch
            {
                { Role: NodeRole.Mix } mix => new($"mix-{mix.Layer + 1}.{directory.Layers[mix.Layer].TakeWhile(other => other != mix).Count() + 1}", mix.Role, mix.Layer),
                { } node => new(name, node.Role),
                null => new(name, name.StartsWith("authority", StringComparison.Ordinal) ? NodeRole.Authority : null),
            };
            known = _parties[name] = (party, vantage.Holds(party));
        }

        return known;
    }

    private void Carried(AuditParty node, AuditParty peer, TimeSpan time, StorageFrame frame)
    {
        if (vantage.Holds(node))
        {
            (GlimpseKind kind, Google.Protobuf.ByteString? body) = frame switch
            {
                { Relay: { } lane } => (GlimpseKind.Relay, lane.Body),
                { Relayed: { } reply } => (GlimpseKind.Relayed, reply.Body),
                { Deliver: { } lane } => (GlimpseKind.Deliver, lane.Body),
                { Delivered: { } reply } => (GlimpseKind.Delivered, reply.Body),
                _ => (GlimpseKind.OtherFrame, null),
            };
            _glimpses.Add(stage.Sabotage.Show(new(node, kind, time - _start) { Peer = peer, Size = frame.CalculateSize(), Zeros = body?.Span.Count((byte)0) ?? 0 }, null));
        }
    }
}
