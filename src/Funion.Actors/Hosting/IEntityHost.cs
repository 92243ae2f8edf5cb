using Akka.Actor;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>A message for one entity, which receives the body alone. The id is a keyed hash or a shard number.</summary>
internal sealed record ToEntity(string EntityId, IMessage Body)
{
    public override string ToString() => nameof(ToEntity);
}

/// <summary>Spreads actors over the processes of one operator's cluster.</summary>
internal interface IEntityHost
{
    /// <summary>
    /// Starts this process's region for a kind of entity, and returns where to send <see cref="ToEntity"/>. Entities start on
    /// their first message, are not remembered, and end by stopping themselves.
    /// </summary>
    IActorRef StartRegion(string kind, Func<string, Props> entity);

    /// <summary>Starts an actor that lives on one process of this node at a time, and returns a proxy for it.</summary>
    IActorRef StartSingleton(string name, Props props);

    /// <summary>A proxy for a singleton that other processes host.</summary>
    IActorRef FindSingleton(string name);
}
