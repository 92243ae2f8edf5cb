using System.Runtime.InteropServices;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>A model in the network's directory.</summary>
public sealed class ModelInfo
{
    private readonly ModelOffer _offer;

    internal ModelInfo(ListedModel model) => (Name, _offer) = model;

    /// <summary>Its node chose it. Where different models share a name, each has <c>@</c> and the start of its digest added.</summary>
    public string Name { get; }

    /// <summary>The digest of its weights and tokenizer, in hexadecimal. Nothing proves that a node runs what it lists.</summary>
    public string Digest => _offer.Digest.ToHex();

    /// <summary>False for a model that takes tensors.</summary>
    public bool IsText => _offer.Profile.IsText;

    /// <summary>The most tokens in a prompt and its answer together.</summary>
    public int ContextLength => _offer.Profile.ContextLength;

    /// <summary>The limit of an answer for which none is given.</summary>
    public int DefaultMaxTokens => _offer.DefaultMaxTokens;

    /// <summary>What a tensor model takes.</summary>
    public IReadOnlyList<TensorInfo> Inputs => [.. _offer.Profile.Inputs.Select(TensorInfo.Of)];

    /// <summary>What a tensor model gives.</summary>
    public IReadOnlyList<TensorInfo> Outputs => [.. _offer.Profile.Outputs.Select(TensorInfo.Of)];
}

/// <summary>A tensor's name, type and shape.</summary>
/// <param name="Name">As the model lists it.</param>
/// <param name="DType">As safetensors spells it, such as <c>F32</c> or <c>I64</c>.</param>
/// <param name="Shape">The length of each axis.</param>
public sealed record TensorInfo(string Name, string DType, IReadOnlyList<long> Shape)
{
    /// <summary>Such as <c>image F32[3, 224, 224]</c>.</summary>
    public override string ToString() => $"{Name} {DType}[{string.Join(", ", Shape)}]";

    internal static TensorInfo Of(TensorSpec spec) => new(spec.Name, spec.DType, [.. spec.Shape]);
}

/// <summary>A tensor and its values.</summary>
/// <param name="Info">Its name, type and shape.</param>
/// <param name="Bytes">Little-endian and row-major.</param>
public sealed record NamedTensor(TensorInfo Info, ReadOnlyMemory<byte> Bytes)
{
    /// <summary>A tensor of 32-bit floats.</summary>
    public static NamedTensor FromFloats(string name, ReadOnlySpan<float> values, params IReadOnlyList<long> shape) =>
        new(new(name, "F32", shape), MemoryMarshal.AsBytes(values).ToArray());

    /// <summary>The values of an <c>F32</c> tensor.</summary>
    public float[] ToFloats() => Info.DType == "F32"
        ? MemoryMarshal.Cast<byte, float>(Bytes.Span).ToArray()
        : throw new InvalidOperationException($"The tensor holds {Info.DType}, not F32. Read its bytes.");

    internal static NamedTensor Of(TensorData data) => new(TensorInfo.Of(data.Spec), data.Bytes);

    internal TensorData ToData() => new(new(Info.Name, Info.DType, [.. Info.Shape]), Bytes.ToArray());
}
