using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Who may send to whom. Every link between two nodes carries frames one way.</summary>
internal static class Topology
{
    public static bool Allows(LinkKind kind, NodeInfo from, NodeInfo to) => kind == LinkKind.Storage ? AllowsStorage(from, to) : AllowsPackets(from, to);

    /// <summary>A ring: gateways and couriers, then each layer in turn, then gateways and couriers again.</summary>
    private static bool AllowsPackets(NodeInfo from, NodeInfo to) => (from.Role, to.Role) switch
    {
        (NodeRole.Replica, _) or (_, NodeRole.Replica) => false,
        (NodeRole.Mix, NodeRole.Mix) => to.Layer == from.Layer + 1,
        (NodeRole.Mix, _) => from.Layer == NetworkParameters.Layers - 1,
        (_, NodeRole.Mix) => to.Layer == 0,
        _ => false,
    };

    private static bool AllowsStorage(NodeInfo from, NodeInfo to) => from.Id != to.Id
        && (from.Role, to.Role) is (NodeRole.Replica, NodeRole.Replica or NodeRole.StorageCourier) or (NodeRole.StorageCourier, NodeRole.Replica);
}
