using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>Which two replicas hold a box. Rendezvous hashing, so a replica that joins or leaves changes at most one of them.</summary>
internal static class Placement
{
    public const int Copies = 2;

    public static Id32[] Holders(Id32 box, IEnumerable<Id32> replicas) => [.. replicas.OrderBy(replica => Weight(box, replica)).Take(Copies)];

    public static Id32[] Holders(Id32 box, NetworkDirectory directory) => Holders(box, directory.Replicas.Select(replica => replica.Id));

    private static Id32 Weight(Id32 box, Id32 replica) => Id32.Sha256([.. "funion placement v1"u8, .. box.ToArray(), .. replica.ToArray()]);
}
