namespace Funion.Protocol;

/// <summary>The sizes that everyone in a network enforces. Raising one needs a new version of the format.</summary>
internal static class DirectoryLimits
{
    public const uint Version = 1;

    public const int Authorities = 32;
    public const int Nodes = 1024;
    public const int AddressesPerNode = 32;
    public const int ModelsPerNode = 8;
    public const int TensorsPerModel = 16;

    /// <summary>An envelope's two sealed lanes take most of this, and a box must still fit beside them.</summary>
    public const int SmallestUserPayload = 7_000;

    public const int DescriptorSize = 8 << 10;

    /// <summary>Of a vote or a document: every node at its largest, and room for the rest.</summary>
    public const int DocumentSize = (Nodes * (DescriptorSize + 16)) + (16 << 10);

    public const int TokenizerSize = 8 << 20;
    public const int TokenizerBytesPerNode = 16 << 20;
    public const int TokenizersPerDocument = 32;
    public const int TokenizerBytesPerDocument = 64 << 20;

    public static readonly TimeSpan ShortestEpoch = TimeSpan.FromSeconds(10);
    public static readonly TimeSpan LongestEpoch = TimeSpan.FromHours(6);
}
