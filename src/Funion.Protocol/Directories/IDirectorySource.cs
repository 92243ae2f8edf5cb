using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>The signed documents that a node or client holds. Safe to call from any thread, and cheap enough for each packet.</summary>
internal interface IDirectorySource
{
    /// <summary>Raised on any thread, with no lock held, when <see cref="Current"/> or <see cref="Known"/> changes.</summary>
    event Action? Changed;

    /// <summary>The document to build packets from; null before the first, and when the last one has expired.</summary>
    NetworkDirectory? Current { get; }

    /// <summary>The current, next and previous documents, as far as they are held, in that order. Peers in any are served.</summary>
    IReadOnlyList<NetworkDirectory> Known { get; }
}

internal static class DirectorySourceExtensions
{
    /// <summary>What a node serves by: the current document's parameters or, for want of one, those of any that it holds.</summary>
    public static NetworkParameters? Parameters(this IDirectorySource source) => source.Known is [var first, ..] ? first.Parameters : null;

    /// <summary>What to allow a peer, who may go by any of the documents held.</summary>
    public static double? HighestRate(this IDirectorySource source, Func<NetworkParameters, double> rate)
    {
        IReadOnlyList<NetworkDirectory> known = source.Known;
        double? highest = null;
        for (int i = 0; i < known.Count; i++)
        {
            highest = Math.Max(highest ?? 0, rate(known[i].Parameters));
        }

        return highest;
    }

    public static NodeInfo? FindNode(this IDirectorySource source, Id32 id)
    {
        IReadOnlyList<NetworkDirectory> known = source.Known;
        for (int i = 0; i < known.Count; i++)
        {
            if (known[i].Find(id) is { } node)
            {
                return node;
            }
        }

        return null;
    }
}
