using System.Globalization;
using System.Text.RegularExpressions;
using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>
/// What may stand in a directory, so that nobody who reads one need check it again. Each method returns what is wrong, or
/// null, and never quotes the input, which may be a stranger's.
/// </summary>
internal static partial class DirectoryRules
{
    private const int X25519KeySize = 32;
    private const int XWingKeySize = 1216;
    private const int MaxTokens = 1 << 24;
    private const long MaxTensorElements = 1 << 28;

    private static readonly string[] DTypes = ["BOOL", "U8", "I8", "I16", "I32", "I64", "F16", "BF16", "F32", "F64"];

    public static bool HasMixKey(NodeRole role) => role != NodeRole.Replica;

    public static bool HasSealingKey(NodeRole role) => role is NodeRole.Replica or NodeRole.ComputeCourier;

    public static bool IsListable(NodeRole role) => role is >= NodeRole.Gateway and <= NodeRole.Replica;

    public static string? NameFault(string name) =>
        NodeName().IsMatch(name) ? null : "a node's name must be 1 to 63 letters, digits and hyphens";

    public static string? Fault(NetworkAnchor anchor) =>
        anchor.Authorities.Count is < 1 or > DirectoryLimits.Authorities ? $"a network has 1 to {DirectoryLimits.Authorities} authorities"
        : anchor.Authorities.Any(authority => authority.IdentityKey.Length != Id32.Size) ? "an authority's key must have 32 bytes"
        : !AreDistinct(anchor.Authorities.Select(authority => Id32.From(authority.IdentityKey))) ? "two authorities have the same key"
        : null;

    public static string? Fault(NetworkParameters parameters) =>
        !Enum.IsDefined(parameters.Profile) ? "the packet profile is unknown"
        : !EpochSpan.IsLength(parameters.Epoch) ? "an epoch must be whole seconds, from 10 s to 6 h"
        : Outside("the user payload in bytes", parameters.UserPayload, DirectoryLimits.SmallestUserPayload, 1 << 18)
        ?? Outside("the mean delay in seconds", parameters.MeanDelay.TotalSeconds, 0.0001, 60)
        ?? Outside("the longest delay in mean delays", parameters.MaxDelayFactor, 1, 100)
        ?? Outside("a client's rate", parameters.ClientRate, 0.001, 10_000)
        ?? Outside("a compute courier's rate", parameters.ComputeRate, 0.001, 10_000)
        ?? Outside("the storage couriers' share", parameters.StorageShare, 0.01, 0.99)
        ?? Outside("a mix's loop rate", parameters.MixLoopRate, 0, 10_000)
        ?? Outside("the bucket spacing in seconds", parameters.BucketSpacing.TotalSeconds, 0.001, 60)
        ?? Outside("a storage link's rate", parameters.StorageLinkRate, 0.1, 10_000)
        ?? Outside("the service window in seconds", parameters.ServiceWindow.TotalSeconds, 0.001, 60)
        ?? Outside("a box's lifetime in seconds", parameters.BoxLifetime.TotalSeconds, 1, 4096 * parameters.Epoch.TotalSeconds);

    public static string? Fault(NodeInfo node, PacketProfile profile)
    {
        int mixKeySize = !HasMixKey(node.Role) ? 0 : profile == PacketProfile.X25519 ? X25519KeySize : XWingKeySize;
        return !IsListable(node.Role) ? "the role is unknown"
            : node.Layer < 0 || node.Layer >= (node.Role == NodeRole.Mix ? NetworkParameters.Layers : 1) ? "the layer is out of range"
            : node.MixKey.Length != mixKeySize ? "the mix key has the wrong size"
            : node.SealingKey.Length != (HasSealingKey(node.Role) ? XWingKeySize : 0) ? "the sealing key has the wrong size"
            : (node.Models.Count > 0) != (node.Role == NodeRole.ComputeCourier) ? "a compute courier, and no other node, offers models"
            : NameFault(node.Name) ?? AddressFault(node.Addresses) ?? Fault(node.Models);
    }

    public static string? AddressFault(IReadOnlyList<string> addresses) =>
        addresses.Count is < 1 or > DirectoryLimits.AddressesPerNode ? $"a node has 1 to {DirectoryLimits.AddressesPerNode} addresses"
        : !addresses.All(IsAddress) ? "an address must be host:port, with a port from 1 to 65535"
        : null;

    public static string? Fault(IReadOnlyList<ModelOffer> models) =>
        models.Count > DirectoryLimits.ModelsPerNode ? $"a node offers at most {DirectoryLimits.ModelsPerNode} models"
        : !AreDistinct(models.Select(model => model.Profile.Name)) ? "two models have the same name"
        : models.Select(Fault).FirstOrDefault(fault => fault is not null)
        ?? TokenizerFault(models, DirectoryLimits.TokenizerBytesPerNode);

    /// <summary>What can be wrong between nodes that are each in order.</summary>
    public static string? Fault(IReadOnlyList<NodeInfo> nodes) =>
        nodes.Count > DirectoryLimits.Nodes ? $"it lists more than {DirectoryLimits.Nodes} nodes"
        : !AreDistinct(nodes.Select(node => node.Id)) ? "it lists a node twice"
        : !AreDistinct(nodes.Select(node => node.LinkPin)) ? "two nodes have the same link key"
        : TokenizerFault(nodes.SelectMany(node => node.Models), DirectoryLimits.TokenizerBytesPerDocument);

    public static IEnumerable<(Id32 Digest, int Size)> Tokenizers(IEnumerable<ModelOffer> models) => models
        .Where(model => model.TokenizerDigest is not null)
        .Select(model => (model.TokenizerDigest!.Value, model.TokenizerSize))
        .Distinct();

    public static string? TokenizerFault(IEnumerable<ModelOffer> models, int maxBytes)
    {
        (Id32 Digest, int Size)[] tokenizers = [.. Tokenizers(models)];
        return !AreDistinct(tokenizers.Select(tokenizer => tokenizer.Digest)) ? "one tokenizer is listed with two sizes"
            : tokenizers.Length > DirectoryLimits.TokenizersPerDocument || tokenizers.Sum(tokenizer => (long)tokenizer.Size) > maxBytes
                ? $"the tokenizers are more than {DirectoryLimits.TokenizersPerDocument}, or larger than {maxBytes >> 20} MB together"
            : null;
    }

    private static string? Fault(ModelOffer offer)
    {
        ModelProfile model = offer.Profile;
        return !IsText(model.Name) ? "a model's name must be 1 to 128 printable characters"
            : model.IsText != offer.TokenizerDigest.HasValue ? "a text model, and no other, has a tokenizer"
            : !model.IsText && (model.Inputs.Count == 0 || model.Outputs.Count == 0) ? "a tensor model needs inputs and outputs"
            : Outside("a tokenizer's bytes", offer.TokenizerSize, model.IsText ? 1 : 0, model.IsText ? DirectoryLimits.TokenizerSize : 0)
            ?? Outside("the largest bucket in seconds", offer.LargestBucket.TotalSeconds, 0.001, 3600)
            ?? Outside("a job's cost in seconds", model.Costs.PerJob.TotalSeconds, 0, offer.LargestBucket.TotalSeconds)
            ?? Outside("a prompt token's cost in seconds", model.Costs.PerPromptToken.TotalSeconds, 0, 60)
            ?? Outside("an output token's cost in seconds", model.Costs.PerOutputToken.TotalSeconds, 0, 60)
            ?? Outside("the count of jobs at once", model.MaxJobs, 1, 1 << 16)
            ?? Outside("the context length", model.ContextLength, 0, MaxTokens)
            ?? Outside("the vocabulary size", model.VocabularySize, 0, MaxTokens)
            ?? Outside("the cache's tokens", model.CacheTokens, 0, int.MaxValue)
            ?? Outside("the default max_tokens", offer.DefaultMaxTokens, model.IsText ? 1 : 0, MaxTokens)
            ?? model.DefaultSampling.Fault() ?? Fault(model.Inputs) ?? Fault(model.Outputs);
    }

    private static string? Fault(IReadOnlyList<TensorSpec> tensors) =>
        tensors.Count > DirectoryLimits.TensorsPerModel ? $"a model has at most {DirectoryLimits.TensorsPerModel} tensors each way"
        : !tensors.All(tensor => IsText(tensor.Name)) ? "a tensor's name must be 1 to 128 printable characters"
        : !AreDistinct(tensors.Select(tensor => tensor.Name)) ? "two tensors have the same name"
        : !tensors.All(tensor => DTypes.Contains(tensor.DType)) ? $"a tensor's type must be one of {string.Join(", ", DTypes)}"
        : tensors.Any(tensor => tensor.Shape.Length > 8 || tensor.Shape.Any(size => size < 1)) ? "a shape has at most 8 sizes, all positive"
        : Outside("the tensors' elements", tensors.Sum(tensor => tensor.Shape.Aggregate(1.0, (all, size) => all * size)), 0, MaxTensorElements);

    private static string? Outside(string what, double value, double least, double most) => value >= least && value <= most
        ? null
        : string.Create(CultureInfo.InvariantCulture, $"{what} must be between {least:0.####} and {most:0.####}");

    private static bool AreDistinct<T>(IEnumerable<T> items) => items.All(new HashSet<T>().Add);

    private static bool IsText(string text) => text.Length is >= 1 and <= 128 && text.All(c => c is >= ' ' and <= '~' || char.IsLetterOrDigit(c));

    private static bool IsAddress(string address) =>
        Address().Match(address) is { Success: true } match && int.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture) <= 65535;

    [GeneratedRegex(@"\A[A-Za-z0-9-]{1,63}\z")]
    private static partial Regex NodeName();

    [GeneratedRegex(@"\A(?:[A-Za-z0-9._-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\]):([1-9][0-9]{0,4})\z")]
    private static partial Regex Address();
}
