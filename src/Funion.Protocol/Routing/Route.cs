using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>A path with its delays. Every hop and every delay is drawn afresh, and none is ever avoided.</summary>
/// <param name="Hops">For the Sphinx builder.</param>
/// <param name="Delay">The sum of the delays, from which the sender knows when the packet is overdue.</param>
internal readonly record struct Route(PathHop[] Hops, TimeSpan Delay)
{
    /// <summary>The gateway, one mix of each layer, the service.</summary>
    public static Route ToService(NetworkDirectory directory, NodeInfo gateway, NodeInfo service, IRandom random) =>
        Through([gateway, .. directory.Layers.Select(random.Pick), service], new(Recipient: service.Id), directory, random);

    /// <summary>The layers in the same order as on the way out, so that requests and replies share every link between mixes.</summary>
    public static Route ToClient(NetworkDirectory directory, NodeInfo gateway, Id32 token, UInt128 surbId, IRandom random) =>
        Through([.. directory.Layers.Select(random.Pick), gateway], new(Recipient: token, SurbId: surbId), directory, random);

    /// <summary>Once round the ring of gateways and layers, ending at the mix or gateway that sends it.</summary>
    public static Route Loop(NetworkDirectory directory, NodeInfo self, Id32 loopId, IRandom random)
    {
        IReadOnlyList<NodeInfo>[] ring = [directory.Gateways, .. directory.Layers];
        int place = self.Role == NodeRole.Mix ? self.Layer + 1 : 0;
        IEnumerable<NodeInfo> others = Enumerable.Range(1, ring.Length - 1).Select(step => random.Pick(ring[(place + step) % ring.Length]));
        return Through([.. others, self], new(Recipient: loopId), directory, random);
    }

    public override string ToString() => nameof(Route);

    private static Route Through(NodeInfo[] nodes, HopCommands last, NetworkDirectory directory, IRandom random)
    {
        NetworkParameters parameters = directory.Parameters;
        PathHop[] hops = new PathHop[nodes.Length];
        long total = 0;
        for (int i = 0; i < nodes.Length; i++)
        {
            uint delay = (uint)Math.Round(Math.Min(random.Exponential(parameters.MeanDelay).TotalMilliseconds, parameters.MaxDelay.TotalMilliseconds));
            hops[i] = new(nodes[i].Id, nodes[i].MixKey, (i == nodes.Length - 1 ? last : default) with { DelayMilliseconds = delay });
            total += delay;
        }

        return new(hops, TimeSpan.FromMilliseconds(total));
    }
}
