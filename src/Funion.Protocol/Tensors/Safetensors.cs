using System.Buffers.Binary;
using System.Text.Json;

namespace Funion.Protocol;

/// <summary>Where one tensor lies in a safetensors file.</summary>
/// <param name="Spec">Its name, type and shape.</param>
/// <param name="Offset">From the start of the file.</param>
/// <param name="Length">In bytes.</param>
internal sealed record SafetensorsEntry(TensorSpec Spec, long Offset, long Length);

/// <summary>The safetensors format: the header's length, a JSON header, then the tensors' bytes with no gap.</summary>
internal static class Safetensors
{
    public const int MaxHeaderBytes = 16 << 20;
    public const int MaxDimensions = 16;
    public const int MaxNameLength = 1024;

    private const string Metadata = "__metadata__";

    /// <summary>The bytes in one element, or 0 for an unknown type.</summary>
    public static int ElementSize(string dtype) => dtype switch
    {
        "BOOL" or "U8" or "I8" or "F8_E4M3" or "F8_E5M2" => 1,
        "U16" or "I16" or "F16" or "BF16" => 2,
        "U32" or "I32" or "F32" => 4,
        "U64" or "I64" or "F64" => 8,
        _ => 0,
    };

    /// <exception cref="OverflowException">The size does not fit 63 bits.</exception>
    public static long ByteCount(TensorSpec spec) => spec.Shape.Aggregate((long)ElementSize(spec.DType), (size, axis) => checked(size * axis));

    /// <summary>The tensors in the order of their bytes. If the stream can seek, its length is checked too.</summary>
    /// <param name="stream">At the start of the file; left at the first tensor.</param>
    /// <param name="name">What messages call the file.</param>
    public static IReadOnlyList<SafetensorsEntry> ReadHeader(Stream stream, string name)
    {
        long? fileLength = stream.CanSeek ? stream.Length - stream.Position : null;
        byte[] prefix = new byte[sizeof(ulong)];
        int count = stream.ReadAtLeast(prefix, prefix.Length, throwOnEndOfStream: false);
        if (OtherFormat(prefix) is { } other)
        {
            throw new FunionException(FunionError.InvalidInput, $"{name} is {other}.");
        }

        ulong length = BinaryPrimitives.ReadUInt64LittleEndian(prefix);
        if (count == prefix.Length && length > MaxHeaderBytes)
        {
            throw Invalid(name, $"its header would be larger than the limit of {MaxHeaderBytes:N0} bytes");
        }

        if (count < prefix.Length || prefix.Length + (long)length > fileLength)
        {
            throw CutOff(name, "inside its header");
        }

        long end = prefix.Length + (long)length;
        List<SafetensorsEntry> entries = Parse(Take(stream, (int)length, name), end, name);
        foreach (SafetensorsEntry entry in entries)
        {
            end = entry.Offset == end ? end + entry.Length : throw Invalid(name, "its tensors overlap or leave a gap");
        }

        return fileLength < end ? throw CutOff(name, $"after {fileLength:N0} of {end:N0} bytes")
            : fileLength > end ? throw Invalid(name, "bytes follow its last tensor")
            : entries;
    }

    /// <summary>Reads a whole file whose tensors hold at most <paramref name="maxBytes"/> together.</summary>
    public static IReadOnlyList<TensorData> Read(Stream stream, string name, int maxBytes)
    {
        IReadOnlyList<SafetensorsEntry> entries = ReadHeader(stream, name);
        long total = entries.Sum(entry => entry.Length);
        if (total > maxBytes)
        {
            throw new FunionException(
                FunionError.TooLarge, $"{name} holds {total:N0} bytes of tensors, above the limit of {maxBytes:N0}. Use smaller ones.");
        }

        TensorData[] tensors = [.. entries.Select(entry => new TensorData(entry.Spec, Take(stream, (int)entry.Length, name)))];
        return stream.ReadByte() < 0 ? tensors : throw Invalid(name, "bytes follow its last tensor");
    }

    public static void Write(Stream stream, IReadOnlyList<TensorData> tensors)
    {
        if (tensors.Any(tensor => tensor.Bytes.Length != ByteCount(tensor.Spec)))
        {
            throw new ArgumentException("A tensor's bytes do not match its shape.", nameof(tensors));
        }

        WriteHeader(stream, [.. tensors.Select(tensor => tensor.Spec)]);
        foreach (TensorData tensor in tensors)
        {
            stream.Write(tensor.Bytes);
        }
    }

    /// <summary>For a file too large to hold: the caller then writes each tensor's bytes, in this order.</summary>
    public static void WriteHeader(Stream stream, IReadOnlyList<TensorSpec> specs)
    {
        if (specs.Any(spec => ElementSize(spec.DType) == 0 || spec.Name == Metadata) || specs.DistinctBy(spec => spec.Name).Count() < specs.Count)
        {
            throw new ArgumentException("Each tensor needs a known type and a name of its own.", nameof(specs));
        }

        using MemoryStream header = new();
        using (Utf8JsonWriter json = new(header))
        {
            long offset = 0;
            json.WriteStartObject();
            foreach (TensorSpec spec in specs)
            {
                json.WriteStartObject(spec.Name);
                json.WriteString("dtype", spec.DType);
                WriteNumbers(json, "shape", spec.Shape);
                WriteNumbers(json, "data_offsets", [offset, offset += ByteCount(spec)]);
                json.WriteEndObject();
            }

            json.WriteEndObject();
        }

        // Spaces align the tensors, for readers that map the file.
        header.Write("        "u8[..(int)(-header.Length & 7)]);
        Span<byte> prefix = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(prefix, header.Length);
        stream.Write(prefix);
        header.WriteTo(stream);
    }

    private static List<SafetensorsEntry> Parse(byte[] header, long dataStart, string name)
    {
        try
        {
            using JsonDocument json = JsonDocument.Parse(header, new() { MaxDepth = 4, AllowDuplicateProperties = false });
            return [.. json.RootElement.EnumerateObject()
                .Where(tensor => tensor.Name != Metadata)
                .Select(tensor => ParseEntry(tensor, dataStart, name))
                .OrderBy(entry => entry.Offset).ThenBy(entry => entry.Length)];
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException or FormatException or OverflowException)
        {
            throw Invalid(name, "its header is not a JSON object of tensors, each with a dtype, a shape and data_offsets");
        }
    }

    private static SafetensorsEntry ParseEntry(JsonProperty tensor, long dataStart, string name)
    {
        long[] Numbers(string key) => [.. tensor.Value.GetProperty(key).EnumerateArray().Take(MaxDimensions + 1).Select(item => item.GetInt64())];

        // No message repeats a name or a type: they are a stranger's text.
        TensorSpec spec = new(tensor.Name, tensor.Value.GetProperty("dtype").GetString() ?? "", Numbers("shape"));
        return spec.Name.Length > MaxNameLength ? throw Invalid(name, $"a tensor's name is longer than {MaxNameLength} characters")
            : ElementSize(spec.DType) == 0 ? throw Invalid(name, "a tensor has an unknown dtype")
            : spec.Shape.Length > MaxDimensions ? throw Invalid(name, $"a tensor has more than {MaxDimensions} dimensions")
            : spec.Shape.All(axis => axis >= 0) && Numbers("data_offsets") is [>= 0 and long from, >= 0 and long to] && to - from == ByteCount(spec)
                ? new(spec, checked(dataStart + to) - (to - from), to - from)
            : throw Invalid(name, "a tensor's shape does not match its data_offsets");
    }

    private static string? OtherFormat(ReadOnlySpan<byte> prefix) =>
        prefix.StartsWith("GGUF"u8) ? "a GGUF file, which Funion does not read. Use the model's safetensors files"
        : prefix.StartsWith("version "u8) ? "a Git LFS pointer, not the file itself. Run git lfs pull"
        : prefix.StartsWith("PK\u0003\u0004"u8) ? "a zip or PyTorch file, not safetensors. Save it as safetensors"
        : null;

    private static void WriteNumbers(Utf8JsonWriter json, string key, long[] numbers)
    {
        json.WriteStartArray(key);
        Array.ForEach(numbers, json.WriteNumberValue);
        json.WriteEndArray();
    }

    private static byte[] Take(Stream stream, int count, string name)
    {
        byte[] bytes = new byte[count];
        return stream.ReadAtLeast(bytes, count, throwOnEndOfStream: false) == count ? bytes : throw CutOff(name, "before its end");
    }

    private static FunionException CutOff(string name, string where) =>
        new(FunionError.InvalidInput, $"{name} is cut off {where}. Download or copy it again.");

    private static FunionException Invalid(string name, string why) =>
        new(FunionError.InvalidInput, $"{name} is not a valid safetensors file: {why}. Download or save it again.");
}
