using System.IO.Compression;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Fuzz;

/// <summary>The input is a tokenizer pack; or, if it starts with a brace, the JSON in one, and the harness compresses it.</summary>
internal sealed class TokenizerTarget : Target
{
    private const string Bytes = """
        {"chat_template":"<s>{{messages[0].content}}","special_tokens":{"bos_token":"<s>"},"tokenizer":{
        "added_tokens":[{"id":4,"content":"<s>","special":true}],"normalizer":{"type":"NFC"},
        "pre_tokenizer":{"type":"Sequence","pretokenizers":[{"type":"Split","pattern":{"Regex":"\\s+"},"behavior":"Isolated","invert":false},
        {"type":"ByteLevel","add_prefix_space":false,"trim_offsets":true,"use_regex":false}]},"decoder":{"type":"ByteLevel"},
        "model":{"type":"BPE","vocab":{"a":0,"b":1,"ab":2,"Ġ":3},"merges":["a b"]}}}
        """;

    private const string Pieces = """
        {"chat_template":null,"special_tokens":{},"tokenizer":{"added_tokens":[{"id":0,"content":"<u>","special":true}],
        "normalizer":{"type":"Sequence","normalizers":[{"type":"Prepend","prepend":"▁"},{"type":"Replace","pattern":{"String":" "},"content":"▁"}]},
        "post_processor":{"type":"TemplateProcessing","single":[{"SpecialToken":{"id":"<u>"}},{"Sequence":{"id":"A"}}],"special_tokens":{"<u>":{"ids":[0]}}},
        "decoder":{"type":"Sequence","decoders":[{"type":"Replace","pattern":{"String":"▁"},"content":" "},{"type":"ByteFallback"},{"type":"Fuse"},
        {"type":"Strip","content":" ","start":1,"stop":0}]},
        "model":{"type":"BPE","unk_token":"<u>","byte_fallback":true,"vocab":{"<u>":0,"▁":1,"a":2,"▁a":3,"<0x62>":4},"merges":[["▁","a"]]}}}
        """;

    public override IEnumerable<byte[]> Seeds => [Utf8(Bytes), Utf8(Pieces), Pack(Utf8(Bytes))];

    public override IEnumerable<string> Words =>
    [
        .. "null true false [] {} -1 1048575 4294967296 \\ud800 \\u001b \"\" (a*)* \\\\b (?=a) \"lstrip\":true, \"normalized\":true, \"single_word\":true,".Split(' '),
        .. "Metaspace Digits Split Sequence NFKC Replace Prepend Strip Removed MergedWithNext Contiguous Regex String".Split(' '),
    ];

    // A pack is unpacked at its stated length, and one large id makes the tables of a whole vocabulary.
    protected override long Allowance => 2L * TokenizerPack.MaxUnpackedSize;

    protected override bool Parse(byte[] input)
    {
        const string Text = "ab a  b<s><u> é🦙\n12";
        try
        {
            using ModelTokenizer tokenizer = ModelTokenizer.Load(input is [(byte)'{', ..] ? Pack(input) : input);
            tokenizer.Decoder.Decode([.. tokenizer.EncodeRaw(Text)!, 0, 4, 1 << 23], continues: false);
            if (tokenizer.Chat is { } chat)
            {
                tokenizer.EncodeRendered(chat.Render(Conversation.Of(Text), DateTimeOffset.UnixEpoch), limit: 4096);
            }

            return true;
        }
        catch (FunionException error)
        {
            return Refused(error);
        }
    }

    private static byte[] Pack(byte[] json)
    {
        byte[] packed = new byte[BrotliEncoder.GetMaxCompressedLength(json.Length)];
        Require(BrotliEncoder.TryCompress(json, packed, out int written, quality: 0, window: 16));
        return [.. "FTOK\x01"u8, .. BitConverter.GetBytes(json.Length), .. packed.AsSpan(0, written)];
    }
}
