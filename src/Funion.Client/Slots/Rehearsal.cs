using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>
/// Builds one real request of each kind and throws it away. Code is compiled on its first use, which takes longer than a
/// slot's lead, so a process's first real packet would otherwise be the one that left late.
/// </summary>
internal static class Rehearsal
{
    public static void Run(ClientContext context, NetworkDirectory directory)
    {
        using WriteCapability write = WriteCapability.Create(context.Random);
        using ReadCapability read = write.ToRead();
        Box box = BoxWriter.Seal(write, Ticket.InputContext, [], 1, directory.Parameters).Single();
        using SentEnvelope sent = new(EnvelopeFormat.ToRecord(box), null, directory, context.Ciphers.Kem, context.Random);
        read.Open(Ticket.InputContext, box, out _);
        SealedTicket ticket = Ticket.Seal(read, write, new(), directory.Replicas[0], directory.Epoch, context.Ciphers.Kem, context.Random, out Secret replyKey);
        replyKey.Dispose();
        Padding.Read(ServiceRequest.Parser, Padding.Frame(new ServiceRequest { Envelope = sent.Envelope }));
        Padding.Frame(new ServiceRequest { Ticket = ticket });
    }
}
