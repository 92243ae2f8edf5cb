using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Cluster.Sharding;
using Akka.Cluster.Tools.Singleton;

namespace Funion.Actors;

/// <summary>Entities on Akka.Cluster.Sharding, and singletons on Akka.Cluster.Tools.</summary>
/// <param name="system">A member of its cluster.</param>
/// <param name="prefix">Keeps apart the actors of several nodes in one system.</param>
internal sealed class ShardedEntityHost(ActorSystem system, string prefix = "") : IEntityHost
{
    /// <summary>Part of the protocol between a cluster's processes: two that differ would start one entity twice.</summary>
    public const int Shards = 64;

    private readonly ConcurrentDictionary<string, IActorRef> _regions = new();
    private int _proxies;

    public IReadOnlyDictionary<string, IActorRef> Regions => _regions;

    public IActorRef Spawn(Props props, string name) => system.ActorOf(props, prefix + name);

    public IActorRef StartRegion(string kind, Func<string, Props> entity) =>
        _regions[kind] = ClusterSharding.Get(system).Start(prefix + kind, entity, ClusterShardingSettings.Create(system), new Extractor());

    public IActorRef StartSingleton(string name, Props props)
    {
        Spawn(ClusterSingletonManager.Props(props, PoisonPill.Instance, ClusterSingletonManagerSettings.Create(system)), Manager(name));
        return FindSingleton(name);
    }

    public IActorRef FindSingleton(string name) => Spawn(
        ClusterSingletonProxy.Props($"/user/{prefix}{Manager(name)}", ClusterSingletonProxySettings.Create(system)),
        $"proxy-{Interlocked.Increment(ref _proxies)}-{name}");

    /// <summary>Whether every region has found its coordinator, so that a first message does not wait for one.</summary>
    public async Task<bool> AreRegionsReadyAsync(CancellationToken cancellation)
    {
        try
        {
            CurrentRegions[] states = await Task.WhenAll(_regions.Values.Select(region =>
                region.Ask<CurrentRegions>(GetCurrentRegions.Instance, TimeSpan.FromSeconds(5), cancellation)));
            return states.All(state => state.Regions.Count > 0);
        }
        catch (AskTimeoutException)
        {
            return false;
        }
    }

    private static string Manager(string name) => $"singleton-{name}";

    private sealed class Extractor() : HashCodeMessageExtractor(Shards)
    {
        public override string? EntityId(object message) => (message as ToEntity)?.EntityId;

        public override object EntityMessage(object message) => message is ToEntity letter ? letter.Body : message;
    }
}
