using System.Text;
using System.Text.Json;

namespace Funion.Client;

/// <summary>Turns ids into text. Bytes are joined before they are decoded, so a character may span tokens.</summary>
internal sealed class TokenDecoder
{
    // Byte-level tokens spell a printable byte as itself, and the 68 others as the letters from U+0100 on.
    private static readonly byte[] Unprintable = [.. Enumerable.Range(0, 256).Where(code => code is <= 0x20 or (>= 0x7F and <= 0xA0) or 0xAD).Select(code => (byte)code)];

    private readonly byte[][] _bytes;
    private readonly bool _stripsSpace;

    public TokenDecoder(JsonElement root, TokenizerFile file)
    {
        JsonElement[] stages = TokenizerStages.Of(root, "decoder", "decoders");
        string?[] types = [.. stages.Select(stage => stage.Text("type"))];
        bool byteLevel = types is ["ByteLevel"];
        TokenizerFile.Require(
            byteLevel || types.All(type => type is "Replace" or "ByteFallback" or "Fuse" or "Strip" or "Metaspace"), "has an unknown decoder");
        _stripsSpace = stages.Any(stage => stage.Text("type") == "Strip" || (stage.Text("type") == "Metaspace" && TokenizerStages.Prepends(stage)));
        _bytes = [.. file.Pieces.Select(piece => piece is null ? [] : byteLevel ? FromByteLevel(piece) : FromSentencePiece(piece))];
        foreach (AddedToken token in file.Added.Where(token => token.Special))
        {
            _bytes[token.Id] = [];
        }
    }

    /// <summary>Special tokens, and ids that the model has and the tokenizer lacks, give no text. Broken UTF-8 gives U+FFFD.</summary>
    /// <param name="ids">From a stranger's node.</param>
    /// <param name="continues">Whether they continue a text. If not, the space that SentencePiece puts before a text is dropped.</param>
    public string Decode(ReadOnlySpan<int> ids, bool continues)
    {
        using MemoryStream bytes = new();
        foreach (int id in ids)
        {
            bytes.Write((uint)id < _bytes.Length ? _bytes[id] : []);
        }

        string text = Encoding.UTF8.GetString(bytes.GetBuffer(), 0, (int)bytes.Length);
        return !continues && _stripsSpace && text.StartsWith(' ') ? text[1..] : text;
    }

    private static byte[] FromByteLevel(string piece) => piece.All(letter => letter < 0x100 + Unprintable.Length)
        ? [.. piece.Select(letter => letter < 0x100 ? (byte)letter : Unprintable[letter - 0x100])]
        : Encoding.UTF8.GetBytes(piece);

    private static byte[] FromSentencePiece(string piece) =>
        piece is ['<', '0', 'x', char high, char low, '>'] && char.IsAsciiHexDigit(high) && char.IsAsciiHexDigit(low)
            ? Convert.FromHexString([high, low])
            : Encoding.UTF8.GetBytes(piece.Replace(TokenizerStages.Space, " ", StringComparison.Ordinal));
}
