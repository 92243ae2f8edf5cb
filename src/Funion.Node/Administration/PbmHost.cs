using Akka.Actor;

namespace Funion.Node;

/// <summary>
/// Petabridge.Cmd, in a build with <c>-p:FunionPbm=true</c>. It has no authentication, so it starts only where a node's file gives
/// it a port, and the actor system's settings keep it on loopback.
/// </summary>
internal static class PbmHost
{
#if FUNION_PBM
    public static bool IsBuilt => true;
#else
    public static bool IsBuilt => false;
#endif

    public static void Start(ActorSystem system)
    {
#if FUNION_PBM
        Petabridge.Cmd.Host.PetabridgeCmd host = Petabridge.Cmd.Host.PetabridgeCmd.Get(system);
        host.RegisterCommandPalette(Petabridge.Cmd.Cluster.ClusterCommands.Instance);
        host.RegisterCommandPalette(Petabridge.Cmd.Cluster.Sharding.ClusterShardingCommands.Instance);
        host.RegisterCommandPalette(new Petabridge.Cmd.Remote.RemoteCommands());
        host.Start();
#endif
    }
}
