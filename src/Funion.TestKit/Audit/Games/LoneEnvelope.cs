using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.TestKit;

/// <summary>One envelope in a client's next storage slot, with no retry and no second read beside it.</summary>
internal sealed class LoneEnvelope(EchoSender sender, BoxRecord request) : IWork
{
    private readonly TaskCompletionSource _served = new();

    /// <summary>A write is of a new box; a read is of the box that was written last.</summary>
    public static Action<bool> Challenger(AuditStage stage)
    {
        BoxRecord written = new();
        stage.Trial(() => Send(isWrite: true));
        return Send;

        void Send(bool isWrite)
        {
            if (isWrite)
            {
                using WriteCapability capability = WriteCapability.Create(stage.Random);
                written = EnvelopeFormat.ToRecord(BoxWriter.Seal(capability, Ticket.InputContext, [], 1, stage.Parameters).Single());
            }

            LoneEnvelope envelope = new(stage.Sender(0), isWrite ? written : new() { Id = written.Id });
            stage.Sender(0).Add(envelope);
            stage.Await(0, envelope._served.Task);
        }
    }

    public Urgency? Wants(NodeInfo destination, TimeSpan slot) => destination.Role == NodeRole.StorageCourier ? Urgency.Awaited : null;

    public Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot)
    {
        sender.Remove(this);
        SentEnvelope sent = new(request, null, directory, sender.Context.Ciphers.Kem, sender.Context.Random);
        return new(new() { Envelope = sent.Envelope }, Replied, () => _served.TrySetCanceled(), sent);

        void Replied(ServiceReply reply)
        {
            if (reply.Envelope is not null && sent.Receipts(reply.Envelope).All(lane => lane.Status is LaneStatus.Stored or LaneStatus.Found))
            {
                _served.TrySetResult();
            }
        }
    }
}
