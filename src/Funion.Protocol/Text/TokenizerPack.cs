using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Funion.Protocol;

/// <summary>All that a client needs to turn a conversation into a model's tokens, in the form that crosses the network.</summary>
/// <remarks>Packed, it is <c>FTOK</c>, a version byte, the unpacked length, and one Brotli stream of compact JSON.</remarks>
/// <param name="Tokenizer">The UTF-8 of <c>tokenizer.json</c>.</param>
/// <param name="SpecialTokens">By the names that templates use, such as <c>bos_token</c>.</param>
/// <param name="ChatTemplate">Null for a model that only continues text.</param>
internal sealed record TokenizerPack(byte[] Tokenizer, IReadOnlyDictionary<string, string> SpecialTokens, string? ChatTemplate)
{
    /// <summary>Of the packed bytes. Llama 3 and Qwen need about a quarter of it.</summary>
    public const int MaxSize = 8 << 20;

    public const int MaxUnpackedSize = 64 << 20;

    public const int MaxTemplateLength = 256 << 10;

    private const int HeaderSize = 9;

    private static readonly string[] TokenNames =
        ["bos_token", "cls_token", "eos_token", "mask_token", "pad_token", "sep_token", "unk_token"];

    private static ReadOnlySpan<byte> Magic => "FTOK\x01"u8;

    /// <summary>Packs a Hugging Face folder's tokenizer. How its files were indented or saved makes no difference.</summary>
    public static byte[] FromFolder(string folder)
    {
        using JsonDocument tokenizer = ReadObject(Path.Combine(folder, "tokenizer.json"))
            ?? throw Invalid($"{folder} has no tokenizer.json. Use a model folder that has one; a tokenizer.model is not enough.");
        using JsonDocument? config = ReadObject(Path.Combine(folder, "tokenizer_config.json"));
        using JsonDocument? map = ReadObject(Path.Combine(folder, "special_tokens_map.json"));
        try
        {
            Dictionary<string, string> tokens = [];
            foreach (string name in TokenNames)
            {
                if ((TokenIn(config, name) ?? TokenIn(map, name)) is { } token)
                {
                    tokens[name] = token;
                }
            }

            string templateFile = Path.Combine(folder, "chat_template.jinja");
            string? template = File.Exists(templateFile) ? TextFile.Read(templateFile, MaxTemplateLength) : TemplateIn(config);
            return Pack(tokenizer.RootElement, tokens, template);
        }
        catch (InvalidOperationException error)
        {
            throw Invalid($"The tokenizer files in {folder} hold a value of the wrong kind. Download them again.", error);
        }
    }

    public static byte[] Pack(JsonElement tokenizer, IReadOnlyDictionary<string, string> specialTokens, string? chatTemplate)
    {
        ArrayBufferWriter<byte> json = new();
        using (Utf8JsonWriter writer = new(json, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            writer.WriteStartObject();
            writer.WriteString("chat_template", chatTemplate?.Replace("\r\n", "\n", StringComparison.Ordinal));
            writer.WriteStartObject("special_tokens");
            foreach ((string name, string token) in specialTokens.OrderBy(pair => pair.Key, StringComparer.Ordinal))
            {
                writer.WriteString(name, token);
            }

            writer.WriteEndObject();
            writer.WritePropertyName("tokenizer");
            tokenizer.WriteTo(writer);
            writer.WriteEndObject();
        }

        byte[] packed = new byte[HeaderSize + Math.Min(MaxSize - HeaderSize, BrotliEncoder.GetMaxCompressedLength(json.WrittenCount))];
        if (json.WrittenCount > MaxUnpackedSize || chatTemplate?.Length > MaxTemplateLength
            || !BrotliEncoder.TryCompress(json.WrittenSpan, packed.AsSpan(HeaderSize), out int written, quality: 6, window: 24))
        {
            throw new FunionException(
                FunionError.TooLarge,
                $"The tokenizer is past the limits of {MaxSize >> 20} MB packed, {MaxUnpackedSize >> 20} MB unpacked and "
                + $"{MaxTemplateLength >> 10} kB of chat template. Serve another model.");
        }

        Magic.CopyTo(packed);
        BinaryPrimitives.WriteInt32LittleEndian(packed.AsSpan(Magic.Length), json.WrittenCount);
        return packed[..(HeaderSize + written)];
    }

    /// <exception cref="InvalidDataException">The bytes are no pack of this version, or are past a limit.</exception>
    public static TokenizerPack Parse(ReadOnlySpan<byte> packed)
    {
        int length = packed.Length is > HeaderSize and <= MaxSize && packed.StartsWith(Magic)
            ? BinaryPrimitives.ReadInt32LittleEndian(packed[Magic.Length..])
            : 0;
        if (length is <= 0 or > MaxUnpackedSize)
        {
            throw new InvalidDataException("This is no tokenizer pack of a known version and an allowed size.");
        }

        byte[] json = GC.AllocateUninitializedArray<byte>(length);
        if (!BrotliDecoder.TryDecompress(packed[HeaderSize..], json, out int written) || written != length)
        {
            throw new InvalidDataException("The tokenizer pack does not unpack to its stated length.");
        }

        try
        {
            using JsonDocument document = JsonDocument.Parse(json);
            JsonElement root = document.RootElement;
            string? template = root.GetProperty("chat_template").GetString();
            Dictionary<string, string> tokens = [];
            foreach (string name in TokenNames)
            {
                if (root.GetProperty("special_tokens").TryGetProperty(name, out JsonElement token) && token.GetString() is { } text)
                {
                    tokens[name] = text;
                }
            }

            return template?.Length > MaxTemplateLength
                ? throw new InvalidDataException("The chat template is too long.")
                : new(JsonMarshal.GetRawUtf8Value(root.GetProperty("tokenizer")).ToArray(), tokens, template);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException)
        {
            throw new InvalidDataException("The tokenizer pack is malformed.", error);
        }
    }

    private static JsonDocument? ReadObject(string path)
    {
        try
        {
            JsonDocument? document = File.Exists(path) ? JsonDocument.Parse(TextFile.Read(path, 2 * MaxUnpackedSize)) : null;
            return document is null or { RootElement.ValueKind: JsonValueKind.Object }
                ? document
                : throw Invalid($"{path} holds no JSON object. Download it again.");
        }
        catch (JsonException error)
        {
            throw Invalid($"{path} is not valid JSON (line {error.LineNumber + 1}). Correct it or download it again.", error);
        }
    }

    /// <summary>Older files give a token as an object with its <c>content</c>.</summary>
    private static string? TokenIn(JsonDocument? file, string name) =>
        file is null || !file.RootElement.TryGetProperty(name, out JsonElement token) ? null
        : token.ValueKind != JsonValueKind.Object ? token.GetString()
        : token.TryGetProperty("content", out JsonElement content) ? content.GetString()
        : null;

    /// <summary>Some files list several named templates, of which <c>default</c> is the one for chat.</summary>
    private static string? TemplateIn(JsonDocument? config) =>
        config is null || !config.RootElement.TryGetProperty("chat_template", out JsonElement template) ? null
        : template.ValueKind != JsonValueKind.Array ? template.GetString()
        : template.EnumerateArray()
            .Where(entry => entry.TryGetProperty("name", out JsonElement name) && name.ValueEquals("default"))
            .Select(entry => entry.TryGetProperty("template", out JsonElement text) ? text.GetString() : null)
            .FirstOrDefault();

    private static FunionException Invalid(string message, Exception? cause = null) => new(FunionError.InvalidInput, message, cause);
}
