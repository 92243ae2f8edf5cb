using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Makes the one directory that follows from a set of votes. Nothing enters it without enough votes behind it.</summary>
internal static class Tally
{
    /// <summary>Null if the votes are no quorum, or agree on too little for a packet to cross the network.</summary>
    public static NetworkDirectory? Count(EpochSpan epoch, IEnumerable<Vote> cast, NetworkAnchor anchor)
    {
        Vote[] votes = [.. cast.DistinctBy(vote => vote.Voter).OrderBy(vote => vote.Voter)];
        int backing = Council.Backing(anchor);
        if (votes.Length < anchor.Quorum || MostBacked(votes.Select(vote => vote.Parameters), backing) is not { } parameters)
        {
            return null;
        }

        (SignedDescriptor Descriptor, int? Layer)[] entries =
            [.. votes.Where(vote => vote.Parameters.Profile == parameters.Profile).SelectMany(vote => vote.Entries)];

        // Each honest authority saw the node use the link key that it lists, so a backed pin is not another node's.
        List<NodeInfo> nodes =
        [
            .. entries.Select(entry => entry.Descriptor)
                .GroupBy(descriptor => (descriptor.Node.Id, descriptor.Node.Role, descriptor.Node.LinkPin))
                .Where(same => same.Count() >= backing)
                .Select(same => same.MaxBy(descriptor => descriptor.Issued)!.Node)
                .OrderBy(node => node.Id)
                .DistinctBy(node => node.Id)
                .DistinctBy(node => node.LinkPin)
                .Take(DirectoryLimits.Nodes),
        ];

        // An honest authority votes only for tokenizers that it holds, so a backed one can be fetched.
        HashSet<(Id32, int)> tokenizers =
        [
            .. votes.SelectMany(vote => DirectoryRules.Tokenizers(vote.Entries.SelectMany(entry => entry.Descriptor.Node.Models)))
                .CountBy(tokenizer => tokenizer).Where(count => count.Value >= backing).Select(count => count.Key),
        ];
        ILookup<Id32, int?> layers = entries.Where(entry => entry.Layer is not null).ToLookup(entry => entry.Descriptor.Node.Id, entry => entry.Layer);
        NetworkDirectory directory = new(
            epoch.Number, parameters, PlaceMixes(FitModels(nodes, tokenizers), id => MostBacked(layers[id], backing)));
        return directory.IsRoutable ? directory : null;
    }

    private static T? MostBacked<T>(IEnumerable<T> choices, int backing) =>
        choices.GroupBy(choice => choice).MaxBy(same => same.Count()) is { } most && most.Count() >= backing ? most.Key : default;

    /// <summary>Takes every courier's first model, then every second one, and so on, while the tokenizers fit their limits.</summary>
    private static List<NodeInfo> FitModels(List<NodeInfo> nodes, HashSet<(Id32, int)> backed)
    {
        Dictionary<Id32, int> sizes = [];
        Dictionary<Id32, List<ModelOffer>> kept = nodes.ToDictionary(node => node.Id, _ => new List<ModelOffer>());
        foreach ((Id32 id, ModelOffer model, _) in nodes.SelectMany(node => node.Models.Select((model, rank) => (node.Id, model, rank)))
            .OrderBy(offer => offer.rank))
        {
            if (model.TokenizerDigest is not { } digest || (backed.Contains((digest, model.TokenizerSize)) && Fits(digest, model.TokenizerSize)))
            {
                kept[id].Add(model);
            }
        }

        return [.. nodes.Where(node => node.Models.Count == 0 || kept[node.Id].Count > 0).Select(node => node with { Models = kept[node.Id] })];

        bool Fits(Id32 digest, int size) => sizes.TryGetValue(digest, out int listed)
            ? listed == size
            : sizes.Count < DirectoryLimits.TokenizersPerDocument && sizes.Values.Sum() + size <= DirectoryLimits.TokenizerBytesPerDocument
                && sizes.TryAdd(digest, size);
    }

    private static List<NodeInfo> PlaceMixes(List<NodeInfo> nodes, Func<Id32, int?> layerOf)
    {
        List<Id32>[] layers = [.. Enumerable.Range(0, NetworkParameters.Layers).Select(_ => new List<Id32>())];
        foreach ((Id32 id, int? layer) in nodes.Where(node => node.Role == NodeRole.Mix).Select(mix => (mix.Id, Layer: layerOf(mix.Id)))
            .OrderBy(mix => mix.Layer is null))
        {
            (layer is { } kept ? layers[kept] : layers.MinBy(mixes => mixes.Count)!).Add(id);
        }

        // The one time that a mix moves: when a layer would be empty, and so nothing could cross.
        foreach (List<Id32> layer in layers)
        {
            if (layer.Count == 0 && layers.MaxBy(mixes => mixes.Count) is { Count: > 1 } fullest)
            {
                layer.Add(fullest[^1]);
                fullest.RemoveAt(fullest.Count - 1);
            }
        }

        return [.. nodes.Select(node => node with { Layer = Math.Max(0, Array.FindIndex(layers, mixes => mixes.Contains(node.Id))) })];
    }
}
