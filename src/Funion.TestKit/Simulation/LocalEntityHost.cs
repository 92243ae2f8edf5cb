using Akka.Actor;
using Funion.Actors;

namespace Funion.TestKit;

/// <summary>Stands in for sharding on a node of one process: each entity is a child of its region.</summary>
internal sealed class LocalEntityHost(Func<Props, string, IActorRef> spawn) : IEntityHost
{
    private readonly Dictionary<string, IActorRef> _singletons = [];
    private int _proxies;

    public IActorRef StartRegion(string kind, Func<string, Props> entity) => spawn(Props.Create(() => new Region(entity)), kind);

    public IActorRef StartSingleton(string name, Props props) => _singletons[name] = spawn(props, name);

    public IActorRef FindSingleton(string name) => spawn(Props.Create(() => new Proxy(_singletons, name)), $"{name}-proxy-{_proxies++}");

    private sealed class Region(Func<string, Props> entity) : UntypedActor
    {
        private readonly Dictionary<string, IActorRef> _entities = [];

        protected override void OnReceive(object message)
        {
            if (message is ToEntity letter)
            {
                if (!_entities.TryGetValue(letter.EntityId, out IActorRef? child))
                {
                    child = _entities[letter.EntityId] = Context.ActorOf(entity(letter.EntityId), Uri.EscapeDataString(letter.EntityId));
                    Context.Watch(child);
                }

                child.Forward(letter.Body);
            }
            else if (message is Terminated ended)
            {
                _entities.Remove(Uri.UnescapeDataString(ended.ActorRef.Path.Name));
            }
            else
            {
                Unhandled(message);
            }
        }
    }

    private sealed class Proxy(Dictionary<string, IActorRef> singletons, string name) : UntypedActor
    {
        protected override void OnReceive(object message) => singletons.GetValueOrDefault(name)?.Forward(message);
    }
}
