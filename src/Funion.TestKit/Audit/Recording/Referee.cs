using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.TestKit;

/// <summary>The Box-IDs of one submission.</summary>
internal sealed record JobBoxes(Id32[] Input, Id32[] Output);

/// <summary>Finds the truth against which guesses are scored, with keys that no observer is given.</summary>
internal static class Referee
{
    /// <summary>Opens an envelope as its first intermediate and then as that lane's holder.</summary>
    public static BoxRecord Open(Envelope envelope, SimulatedNetwork network)
    {
        IKeyRing KeysOf(ReadOnlySpan<byte> id)
        {
            Id32 wanted = Id32.From(id);
            return network.With(NodeRole.Replica).First(replica => replica.Context.Id == wanted).Context.Keys;
        }

        Lane lane = envelope.Lanes[0];
        using Opened outer = KeysOf(lane.Intermediate.Span).Open(envelope.Epoch, EnvelopeFormat.IntermediateLabel, lane.Sealed.Span)!;
        using Opened inner = KeysOf(outer.Plaintext.AsSpan(0, Id32.Size)).Open(envelope.Epoch, EnvelopeFormat.HolderLabel, outer.Plaintext.AsSpan(Id32.Size))!;
        using Secret key = new(inner.Plaintext);
        return Padding.Read(BoxRecord.Parser, SecretBox.Open(key, EnvelopeFormat.BodyLabel, envelope.Body.Span))!;
    }

    public static JobBoxes BoxesOf(ReadOnlySpan<byte> openedTicket)
    {
        using Ticket ticket = Ticket.Parse(openedTicket)!;
        return new(Ids(ticket.Input, Ticket.InputContext, ticket.Terms.InputBoxes), Ids(ticket.Output.ToRead(), Ticket.OutputContext, ticket.Terms.OutputBoxes));
    }

    private static Id32[] Ids(ReadCapability capability, byte[] context, uint count)
    {
        Id32[] ids = new Id32[count];
        for (int i = 0; i < count; i++, capability = capability.Next())
        {
            ids[i] = capability.BoxId(context);
        }

        return ids;
    }
}
