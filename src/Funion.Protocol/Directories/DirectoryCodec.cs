using Funion.Crypto;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>Turns the directory's records into Protobuf and back. What it reads has passed <see cref="DirectoryRules"/>.</summary>
internal static class DirectoryCodec
{
    private const int MaxFields = DirectoryLimits.Nodes + 8;

    /// <exception cref="InvalidDataException">The bytes are no such message.</exception>
    public static T Parse<T>(MessageParser<T> parser, ByteString bytes) where T : IMessage<T>
    {
        try
        {
            // Two bytes make an object, so count the fields before making any, and make none of unknown ones.
            using CodedInputStream input = bytes.CreateCodedInput();
            for (int fields = 0; input.ReadTag() != 0; input.SkipLastField())
            {
                Require(++fields <= MaxFields, "it has too many fields");
            }

            return parser.WithDiscardUnknownFields(true).ParseFrom(bytes);
        }
        catch (InvalidProtocolBufferException error)
        {
            throw new InvalidDataException("it is malformed", error);
        }
    }

    public static void Require([System.Diagnostics.CodeAnalysis.DoesNotReturnIf(false)] bool condition, string fault)
    {
        if (!condition)
        {
            throw new InvalidDataException(fault);
        }
    }

    /// <summary>Zero, which is nothing's digest, for bytes of another length.</summary>
    public static Id32 DigestOrZero(ByteString bytes) => bytes.AsId() ?? default;

    public static ListedParameters Write(NetworkParameters parameters) => new()
    {
        Profile = (uint)parameters.Profile,
        UserPayload = parameters.UserPayload,
        MeanDelay = parameters.MeanDelay.Ticks,
        MaxDelayFactor = parameters.MaxDelayFactor,
        ClientRate = parameters.ClientRate,
        ComputeRate = parameters.ComputeRate,
        StorageShare = parameters.StorageShare,
        MixLoopRate = parameters.MixLoopRate,
        BucketSpacing = parameters.BucketSpacing.Ticks,
        StorageLinkRate = parameters.StorageLinkRate,
        ServiceWindow = parameters.ServiceWindow.Ticks,
        BoxLifetime = parameters.BoxLifetime.Ticks,
        Epoch = parameters.Epoch.Ticks,
    };

    public static NetworkParameters Read(ListedParameters? wire)
    {
        Require(wire is not null, "it has no parameters");
        NetworkParameters parameters = new()
        {
            Profile = (PacketProfile)wire.Profile,
            UserPayload = wire.UserPayload,
            MeanDelay = new(wire.MeanDelay),
            MaxDelayFactor = wire.MaxDelayFactor,
            ClientRate = wire.ClientRate,
            ComputeRate = wire.ComputeRate,
            StorageShare = wire.StorageShare,
            MixLoopRate = wire.MixLoopRate,
            BucketSpacing = new(wire.BucketSpacing),
            StorageLinkRate = wire.StorageLinkRate,
            ServiceWindow = new(wire.ServiceWindow),
            BoxLifetime = new(wire.BoxLifetime),
            Epoch = new(wire.Epoch),
        };
        return DirectoryRules.Fault(parameters) is { } fault ? throw new InvalidDataException(fault) : parameters;
    }

    public static ListedNode Write(NodeInfo node) => new()
    {
        Id = node.Id.Wrap(),
        Name = node.Name,
        Role = (uint)node.Role,
        LinkPin = node.LinkPin.Wrap(),
        Addresses = { node.Addresses },
        Layer = node.Layer,
        MixKey = ByteString.CopyFrom(node.MixKey),
        SealingKey = ByteString.CopyFrom(node.SealingKey),
        Models = { node.Models.Select(Write) },
    };

    public static NodeInfo Read(ListedNode? wire, PacketProfile profile)
    {
        Require(wire is not null, "it names no node");
        NodeInfo node = new()
        {
            Id = Id32.From(wire.Id.Span),
            Name = wire.Name,
            Role = (NodeRole)wire.Role,
            LinkPin = Id32.From(wire.LinkPin.Span),
            Addresses = [.. wire.Addresses],
            Layer = wire.Layer,
            MixKey = wire.MixKey.ToByteArray(),
            SealingKey = wire.SealingKey.ToByteArray(),
            Models = [.. wire.Models.Select(Read)],
        };
        return DirectoryRules.Fault(node, profile) is { } fault ? throw new InvalidDataException(fault) : node;
    }

    // A default seed is left out: it would give all of a model's users the same draws.
    public static ListedModel Write(ModelOffer offer) => new()
    {
        Name = offer.Profile.Name,
        WeightsDigest = offer.Profile.WeightsDigest.Wrap(),
        CostPerJob = offer.Profile.Costs.PerJob.Ticks,
        CostPerPromptToken = offer.Profile.Costs.PerPromptToken.Ticks,
        CostPerOutputToken = offer.Profile.Costs.PerOutputToken.Ticks,
        MaxJobs = offer.Profile.MaxJobs,
        ContextLength = offer.Profile.ContextLength,
        VocabularySize = offer.Profile.VocabularySize,
        CacheTokens = offer.Profile.CacheTokens,
        Temperature = offer.Profile.DefaultSampling.Temperature,
        TopK = offer.Profile.DefaultSampling.TopK,
        TopP = offer.Profile.DefaultSampling.TopP,
        RepetitionPenalty = offer.Profile.DefaultSampling.RepetitionPenalty,
        PresencePenalty = offer.Profile.DefaultSampling.PresencePenalty,
        FrequencyPenalty = offer.Profile.DefaultSampling.FrequencyPenalty,
        Inputs = { offer.Profile.Inputs.Select(Write) },
        Outputs = { offer.Profile.Outputs.Select(Write) },
        TokenizerDigest = offer.TokenizerDigest is { } digest ? digest.Wrap() : ByteString.Empty,
        TokenizerSize = offer.TokenizerSize,
        DefaultMaxTokens = offer.DefaultMaxTokens,
        LargestBucket = offer.LargestBucket.Ticks,
    };

    public static ModelOffer Read(ListedModel wire) => new(new ModelProfile
    {
        Name = wire.Name,
        WeightsDigest = Id32.From(wire.WeightsDigest.Span),
        Costs = new(new(wire.CostPerJob), new(wire.CostPerPromptToken), new(wire.CostPerOutputToken)),
        MaxJobs = wire.MaxJobs,
        ContextLength = wire.ContextLength,
        VocabularySize = wire.VocabularySize,
        CacheTokens = wire.CacheTokens,
        DefaultSampling = new SamplingOptions
        {
            Temperature = wire.Temperature,
            TopK = wire.TopK,
            TopP = wire.TopP,
            RepetitionPenalty = wire.RepetitionPenalty,
            PresencePenalty = wire.PresencePenalty,
            FrequencyPenalty = wire.FrequencyPenalty,
        },
        Inputs = [.. wire.Inputs.Select(Read)],
        Outputs = [.. wire.Outputs.Select(Read)],
    })
    {
        TokenizerDigest = wire.TokenizerDigest.IsEmpty ? null : Id32.From(wire.TokenizerDigest.Span),
        TokenizerSize = wire.TokenizerSize,
        DefaultMaxTokens = wire.DefaultMaxTokens,
        LargestBucket = new(wire.LargestBucket),
    };

    private static ListedTensor Write(TensorSpec spec) => new() { Name = spec.Name, Dtype = spec.DType, Shape = { spec.Shape } };

    private static TensorSpec Read(ListedTensor wire) => new(wire.Name, wire.Dtype, [.. wire.Shape]);
}
