using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>One envelope at a storage courier. It tells the desk all that it knows each time a lane returns, and then expires.</summary>
internal sealed class CourierSession(NodeContext context, StorageLinks links, string id) : UntypedActor
{
    /// <summary>Copies of one envelope that are answered. An honest client sends each envelope once.</summary>
    private const int MostAskers = 4;

    /// <summary>In service windows. A lane that is later than this is of no use to a desk that drew a usual delay.</summary>
    private const int Lifetime = 8;
    private readonly List<(IActorRef Desk, ulong Id)> _askers = [];
    private readonly LaneReply?[] _returned = new LaneReply?[Placement.Copies];
    private ByteString[]? _intermediates;
    private EnvelopeFormat? _format;

    protected override void OnReceive(object message)
    {
        if (message is Question { Service.Envelope: { } envelope } question && context.Directory.Parameters() is { } parameters)
        {
            if (_askers.Count < MostAskers)
            {
                _askers.Add((Sender, question.Id));
            }

            if (_intermediates is null)
            {
                Dispatch(envelope, parameters);
            }

            Report();
        }
        else if (_intermediates is null)
        {
            Context.Stop(Self);
        }
        else if (message is LinkFrame { Frame.Relayed: { } reply } from && Array.IndexOf(_intermediates, from.Peer) is >= 0 and var lane
            && _returned[lane] is null && LaneReplies.IsFromIntermediate(_format!, reply))
        {
            _returned[lane] = reply;
            Report();
        }
    }

    private void Dispatch(Protocol.Wire.Envelope envelope, NetworkParameters parameters)
    {
        (_format, _intermediates) = (new(parameters, context.Ciphers.Kem), [.. envelope.Lanes.Select(lane => lane.Intermediate)]);
        context.Counters.Add(NodeCounter.Envelopes);
        context.Clock.TellAt(context.Clock.Elapsed + (parameters.ServiceWindow * Lifetime), Self, PoisonPill.Instance);
        foreach (Lane lane in envelope.Lanes)
        {
            LaneRequest request = new() { Epoch = envelope.Epoch, Sealed = lane.Sealed, Body = envelope.Body };
            links.Send(Id32.From(lane.Intermediate.Span), new() { Exchange = Convert.FromHexString(id).Wrap(), Relay = request });
        }
    }

    private void Report()
    {
        if (_returned.FirstOrDefault(reply => reply is not null) is { } first)
        {
            ServiceReply known = new() { Envelope = new() { Receipts = { _returned.Select(reply => reply?.Receipt ?? ByteString.Empty) }, Body = first.Body } };
            _askers.ForEach(asker => asker.Desk.Tell(new Answer { Id = asker.Id, Service = known }));
        }
    }
}
