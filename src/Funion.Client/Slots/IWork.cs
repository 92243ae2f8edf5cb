using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>Who gets a slot that several could use, the most pressing first. Polling gives way to real work.</summary>
internal enum Urgency
{
    /// <summary>A ticket, or a box that someone is waiting for.</summary>
    Awaited,

    /// <summary>The input of a job whose ticket has yet to leave.</summary>
    Ahead,

    /// <summary>The first read of a box.</summary>
    Read,

    /// <summary>A read of a box that was missing.</summary>
    Poll,

    /// <summary>A read of a box while another is under way. It only shortens the wait.</summary>
    Spare,
}

/// <summary>Something that wants slots. Every call is made under <see cref="EchoSender.Gate"/>.</summary>
internal interface IWork
{
    /// <summary>Null if there is nothing to send to this service now. The slot has chosen its destination already.</summary>
    Urgency? Wants(NodeInfo destination, TimeSpan slot);

    Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot);
}

/// <summary>One real request. Its calls are made under <see cref="EchoSender.Gate"/>.</summary>
/// <param name="Request">What the service receives.</param>
/// <param name="Replied">At most once, and perhaps after <paramref name="Ended"/>, since a late reply is still good.</param>
/// <param name="Ended">Once, when the reply has been handled or is overdue: the time to try again, if need be.</param>
/// <param name="Keys">Disposed when no reply is awaited any more.</param>
internal sealed record Echo(ServiceRequest Request, Action<ServiceReply> Replied, Action Ended, IDisposable? Keys = null)
{
    public override string ToString() => nameof(Echo);
}
