using System.Text.Json;
using Funion.Protocol;
using Tokenizers.HuggingFace.Errors;
using Tokenizers.HuggingFace.Tokenizer;

namespace Funion.Client;

/// <summary>One model's tokenizer, loaded from a stranger's pack. Safe to use from any thread.</summary>
internal sealed class ModelTokenizer : IDisposable
{
    private const int SliceLength = 1 << 16;

    private readonly Tokenizer _native;
    private readonly ControlTokens _control;
    private readonly int[] _prefix;
    private readonly int[] _suffix;

    private ModelTokenizer(TokenizerPack pack)
    {
        using JsonDocument json = JsonDocument.Parse(pack.Tokenizer);
        TokenizerFile file = new(json.RootElement, pack.ChatTemplate);
        (_prefix, _suffix) = TokenizerStages.Frame(json.RootElement);
        _control = new(file.Added.Where(token => token.Control));
        ControlTokens outsideAnswers = new(file.Added.Where(token => token is { Control: true, Special: true } or { Content: ['<', '|', ..] }));
        Decoder = new(json.RootElement, file);
        Chat = pack.ChatTemplate is { } template ? new(template, pack.SpecialTokens, _control, outsideAnswers) : null;
        _native = LoadNative(file);
    }

    public TokenDecoder Decoder { get; }

    /// <summary>Null for a model that only continues text.</summary>
    public ChatTemplate? Chat { get; }

    public static ModelTokenizer Load(byte[] packed)
    {
        try
        {
            return new(TokenizerPack.Parse(packed));
        }
        catch (Exception error) when (error is InvalidDataException or JsonException or InvalidOperationException or KeyNotFoundException
            or FormatException or TokenizerLoadFileException)
        {
            string why = error is InvalidDataException && char.IsLower(error.Message[0]) ? error.Message : "is malformed";
            throw new FunionException(
                FunionError.InvalidInput, $"The model's tokenizer {why}, so Funion cannot use it. Choose another model.", error);
        }
    }

    /// <summary>A raw prompt, in the tokenizer's frame. Control tokens in it stay text.</summary>
    /// <returns>Null if the text is so far past <paramref name="limit"/> tokens that counting them all would be a waste.</returns>
    public int[]? EncodeRaw(string text, int limit = int.MaxValue) =>
        Encode(ControlTokens.WithoutMarks(text), limit) is { } ids ? [.. _prefix, .. ids, .. _suffix] : null;

    /// <summary>What <see cref="ChatTemplate"/> rendered. It writes its own start token.</summary>
    /// <inheritdoc cref="EncodeRaw" path="/returns"/>
    public int[]? EncodeRendered(string text, int limit = int.MaxValue) => Encode(_control.Arm(text), limit);

    public void Dispose() => _native.Dispose();

    private int[]? Encode(string text, int limit)
    {
        // The native tokenizer needs over 100 bytes for each character, so a long text is first counted slice by slice.
        // A cut can add a few tokens, hence the allowance.
        long least = 0;
        for (int at = 0; text.Length > SliceLength && at < text.Length && least <= limit; at += SliceLength)
        {
            least += Encode(text.Substring(at, Math.Min(SliceLength, text.Length - at))).Length - 64;
        }

        return least > limit ? null : Encode(text);
    }

    private int[] Encode(string text)
    {
        try
        {
            return [.. _native.Encode(text, false).First().Ids.Select(id => (int)id)];
        }
        catch (TokenizerEncodingException error)
        {
            throw new FunionException(FunionError.InvalidInput, "The model's tokenizer cannot encode this text. Choose another model.", error);
        }
    }

    /// <summary>The library reads only files.</summary>
    private static Tokenizer LoadNative(TokenizerFile file)
    {
        string path = Path.GetTempFileName();
        try
        {
            using (FileStream stream = File.OpenWrite(path))
            {
                file.WriteChecked(stream);
            }

            return Tokenizer.FromFile(path);
        }
        finally
        {
            File.Delete(path);
        }
    }
}
