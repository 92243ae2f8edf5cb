using System.Text.Json;
using System.Text.Json.Serialization;
using Funion.Protocol;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>What a TorchScript model takes and gives. Shapes are one job's; the model sees them behind a batch axis.</summary>
internal sealed record TensorManifest(int Version, TensorSpec[] Inputs, TensorSpec[] Outputs, int MaxBatch = 8)
{
    public const string FileName = "tensor-model.json";
    public const string ModuleName = "model.pt";
    public const int CurrentVersion = 1;
    public const int MaxTensors = 16, MaxNameLength = 64, MaxDimensions = 8, MaxJobBytes = 16 << 20, LargestBatch = 64;

    private static readonly Dictionary<string, ScalarType> Types = new()
    {
        ["BOOL"] = ScalarType.Bool,
        ["U8"] = ScalarType.Byte,
        ["I8"] = ScalarType.Int8,
        ["I16"] = ScalarType.Int16,
        ["I32"] = ScalarType.Int32,
        ["I64"] = ScalarType.Int64,
        ["F16"] = ScalarType.Float16,
        ["BF16"] = ScalarType.BFloat16,
        ["F32"] = ScalarType.Float32,
        ["F64"] = ScalarType.Float64,
    };

    private static readonly JsonSerializerOptions Format = new()
    {
        PropertyNamingPolicy = new LowerCaseNames(),
        PropertyNameCaseInsensitive = true,
        UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        AllowDuplicateProperties = false,
        WriteIndented = true,
    };

    public static TensorManifest Read(string folder)
    {
        string path = Path.Combine(folder, FileName);
        try
        {
            using JsonDocument json = JsonDocument.Parse(TextFile.Read(path, 1 << 16));
            if (json.RootElement is { ValueKind: JsonValueKind.Object } root && root.TryGetProperty("version", out JsonElement version)
                && version.ValueKind == JsonValueKind.Number && version.GetDouble() > CurrentVersion)
            {
                throw new FunionException(FunionError.InvalidInput, $"{path} is of a later version than {CurrentVersion}. Update Funion.");
            }

            TensorManifest read = json.Deserialize<TensorManifest>(Format) ?? throw new JsonException();
            string? fault = read.Version != CurrentVersion ? $"version must be {CurrentVersion}"
                : read.MaxBatch is < 1 or > LargestBatch ? $"max_batch must be from 1 to {LargestBatch}"
                : Fault(read.Inputs, "inputs") ?? Fault(read.Outputs, "outputs");
            return fault is null
                ? read with { Inputs = [.. read.Inputs.Select(InUpperCase)], Outputs = [.. read.Outputs.Select(InUpperCase)] }
                : throw new FunionException(FunionError.InvalidInput, $"In {path}, {fault}. Correct it.");
        }
        catch (JsonException error)
        {
            string place = error.Path is { } at ? $"at {at.ReplaceLineEndings(" ")}" : $"on line {error.LineNumber + 1}";
            throw new FunionException(
                FunionError.InvalidInput,
                $"{path} is wrong {place}. It takes version, max_batch, and inputs and outputs that each have a name, a dtype and a shape.",
                error);
        }
    }

    public static ScalarType TypeOf(TensorSpec spec) => Types[spec.DType];

    public static string Describe(TensorSpec spec) => $"{spec.Name} as {spec.DType} [{string.Join(", ", spec.Shape)}]";

    public static string Describe(ScalarType type) => Types.FirstOrDefault(known => known.Value == type).Key ?? type.ToString();

    public void Write(string folder) => File.WriteAllText(Path.Combine(folder, FileName), JsonSerializer.Serialize(this, Format) + "\n");

    /// <summary>Why a job does not fit, in words that repeat nothing of it; or null.</summary>
    public string? FaultIn(IReadOnlyList<TensorData> tensors)
    {
        string? FaultOf(TensorSpec spec) => tensors.FirstOrDefault(tensor => tensor.Spec.Name == spec.Name) switch
        {
            null => $"{spec.Name} is missing",
            { } given when given.Spec.DType != spec.DType => $"{spec.Name} has another dtype",
            { } given when !given.Spec.Shape.SequenceEqual(spec.Shape) => $"{spec.Name} has another shape",
            { } given when given.Bytes.Length != Safetensors.ByteCount(spec) =>
                $"{spec.Name} has {given.Bytes.Length} bytes, not {Safetensors.ByteCount(spec)}",
            { } given when spec.DType == "BOOL" && given.Bytes.AsSpan().ContainsAnyExcept((byte)0, (byte)1) =>
                $"{spec.Name} holds a value other than 0 and 1",
            _ => null,
        };

        string? fault = Inputs.Select(FaultOf).FirstOrDefault(found => found is not null)
            ?? (tensors.Count > Inputs.Length ? "it holds tensors that the model does not take" : null);
        return fault is null ? null : $"The input does not fit: {fault}. Send {string.Join(" and ", Inputs.Select(Describe))}.";
    }

    private static TensorSpec InUpperCase(TensorSpec spec) => spec with { DType = spec.DType.ToUpperInvariant() };

    private static string? Fault(TensorSpec[] specs, string list) =>
        specs.Length is 0 or > MaxTensors || specs.Any(spec => spec is null) ? $"{list} must list from 1 to {MaxTensors} tensors"
        : !specs.All(spec => IsName(spec.Name)) ? $"each name in {list} must be 1 to {MaxNameLength} letters, digits, dots, dashes or underscores"
        : specs.DistinctBy(spec => spec.Name).Count() < specs.Length ? $"two {list} have the same name"
        : specs.FirstOrDefault(spec => !Types.ContainsKey(InUpperCase(spec).DType)) is { } odd
            ? $"the dtype of {odd.Name} must be one of {string.Join(", ", Types.Keys)}"
        : specs.FirstOrDefault(spec => spec.Shape.Length > MaxDimensions || spec.Shape.Any(axis => axis < 1)) is { } loose
            ? $"the shape of {loose.Name} must be fixed: at most {MaxDimensions} sizes above 0, without the batch axis"
        : specs.Sum(spec => spec.Shape.Aggregate((double)Safetensors.ElementSize(InUpperCase(spec).DType), (size, axis) => size * axis)) > MaxJobBytes
            ? $"one job's {list} must hold at most {MaxJobBytes >> 20} MiB"
        : null;

    private static bool IsName(string name) =>
        name.Length is > 0 and <= MaxNameLength && name != "__metadata__"
        && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or '-' or '_');

    private sealed class LowerCaseNames : JsonNamingPolicy
    {
        public override string ConvertName(string name) => name == nameof(TensorSpec.DType) ? "dtype" : SnakeCaseLower.ConvertName(name);
    }
}
