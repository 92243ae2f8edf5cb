using System.Text.Json;

namespace Funion.Client;

/// <param name="Id">In the model's vocabulary.</param>
/// <param name="Content">Its text.</param>
/// <param name="Special">Left out of decoded text.</param>
/// <param name="Control">Gives a conversation its structure, so only a template may write it.</param>
/// <param name="Json">Its entry in the file.</param>
internal sealed record AddedToken(int Id, string Content, bool Special, bool Control, JsonElement Json);

/// <summary>
/// A stranger's <c>tokenizer.json</c>. The native tokenizer aborts the process on some malformed files, so it never reads one: it
/// gets a new file, written here from checked values. In that file each control token has an alias that typed text cannot hold.
/// </summary>
internal sealed class TokenizerFile
{
    public const int MaxVocabulary = 1 << 20;
    public const int MaxTokenLength = 1024;
    public const int MaxAddedTokens = 8192;
    public const int MaxAddedTokenLength = 128;

    private readonly JsonElement _root;
    private readonly JsonElement _model;
    private readonly Dictionary<string, int> _ids = [];

    /// <exception cref="InvalidDataException">It names what is not supported. A value of the wrong kind throws as JSON does.</exception>
    public TokenizerFile(JsonElement root, string? chatTemplate)
    {
        (_root, _model) = (root, root.GetProperty("model"));
        Require(_model.Text("type") is "BPE" or null && _model.Has("merges"), "is not a byte-pair encoding");
        Require($"{_model.Text("continuing_subword_prefix")}{_model.Text("end_of_word_suffix")}" == "", "marks the parts of words");
        foreach (JsonProperty entry in _model.GetProperty("vocab").EnumerateObject())
        {
            Add(entry.Name, entry.Value.GetInt32());
        }

        Require(root.Items("added_tokens").Count() <= MaxAddedTokens, $"has more than {MaxAddedTokens} added tokens");
        Added = [.. root.Items("added_tokens").Select(token => ReadAdded(token, chatTemplate))];
        Pieces = new string?[_ids.Values.DefaultIfEmpty().Max() + 1];
        foreach ((string piece, int id) in _ids)
        {
            Require(Pieces[id] is null, "gives two tokens one id");
            Pieces[id] = piece;
        }

        Require(Added.All(token => Pieces[token.Id] == token.Content), "gives one token two ids");
        foreach (AddedToken token in Added.Where(token => token.Control))
        {
            _ids.Remove(token.Content);
        }
    }

    public IReadOnlyList<AddedToken> Added { get; }

    /// <summary>By id; null where there is none.</summary>
    public string?[] Pieces { get; }

    public static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new InvalidDataException(otherwise);
        }
    }

    public void WriteChecked(Stream stream)
    {
        using Utf8JsonWriter json = new(stream);
        json.WriteStartObject();
        json.WriteString("version", "1.0");
        TokenizerStages.WriteChecked(_root, json);
        json.WriteStartArray("added_tokens");
        foreach (AddedToken token in Added)
        {
            WriteAdded(token, json);
        }

        json.WriteEndArray();
        json.WriteStartObject("model");
        json.WriteString("type", "BPE");
        json.WriteString("unk_token", Added.FirstOrDefault(token => token.Content == _model.Text("unk_token")) is { } unknown
            ? NameOf(unknown)
            : _model.Text("unk_token"));
        foreach (string flag in (string[])["fuse_unk", "byte_fallback", "ignore_merges"])
        {
            json.WriteBoolean(flag, _model.Flag(flag));
        }

        json.WriteStartObject("vocab");
        foreach ((string piece, int id) in _ids.Concat(Added.Where(token => token.Control).Select(token => KeyValuePair.Create(NameOf(token), token.Id))))
        {
            json.WriteNumber(piece, id);
        }

        json.WriteEndObject();
        WriteMerges(json);
        json.WriteEndObject();
        json.WriteEndObject();
    }

    private static string NameOf(AddedToken token) => token.Control ? ControlTokens.Alias(token.Id) : token.Content;

    private void Add(string piece, int id)
    {
        Require(id is >= 0 and < MaxVocabulary && _ids.Count < MaxVocabulary, $"has an id past {MaxVocabulary:N0}");
        Require(piece.Length <= MaxTokenLength && !piece.Contains(ControlTokens.Mark), "has a token that is too long or not text");
        _ids[piece] = id;
    }

    private AddedToken ReadAdded(JsonElement json, string? chatTemplate)
    {
        (int id, string content, bool special) = (json.GetProperty("id").GetInt32(), json.Text("content") ?? "", json.Flag("special"));
        Require(content.Length is > 0 and <= MaxAddedTokenLength, "has an added token that is empty or too long");
        Require(!((json.Flag("lstrip") || json.Flag("rstrip")) && content.Any(char.IsWhiteSpace)), "strips the space around white space");
        Add(content, id);

        // Qwen does not call <|fim_prefix|> or <tool_call> special, yet they steer the model as the special ones do.
        bool structural = content is ['<', '|', .., '|', '>']
            || (content is ['<', .., '>'] && chatTemplate?.Contains(content, StringComparison.Ordinal) == true);
        return new(id, content, special, content.Length > 1 && (special || structural), json);
    }

    private static void WriteAdded(AddedToken token, Utf8JsonWriter json)
    {
        json.WriteStartObject();
        json.WriteNumber("id", token.Id);
        json.WriteString("content", NameOf(token));
        json.WriteBoolean("special", token.Special);
        json.WriteBoolean("lstrip", token.Json.Flag("lstrip"));
        json.WriteBoolean("rstrip", token.Json.Flag("rstrip"));
        json.WriteBoolean("single_word", !token.Control && token.Json.Flag("single_word"));
        json.WriteBoolean("normalized", !token.Control && token.Json.Flag("normalized"));
        json.WriteEndObject();
    }

    /// <summary>Without the merges that would build a control token out of text.</summary>
    private void WriteMerges(Utf8JsonWriter json)
    {
        HashSet<string> control = [.. Added.Where(token => token.Control).Select(token => token.Content)];
        json.WriteStartArray("merges");
        foreach (JsonElement merge in _model.Items("merges"))
        {
            string[] pair = merge.ValueKind == JsonValueKind.String
                ? merge.GetString()!.Split(' ')
                : [.. merge.EnumerateArray().Select(part => part.GetString() ?? "")];
            Require(pair is [{ Length: > 0 }, { Length: > 0 }], "has a merge that is no pair");
            string[] used = [.. pair, pair[0] + pair[1]];
            if (!used.Any(control.Contains))
            {
                Require(used.All(_ids.ContainsKey), "has a merge of tokens that it does not list");
                json.WriteStartArray();
                Array.ForEach(pair, json.WriteStringValue);
                json.WriteEndArray();
            }
        }

        json.WriteEndArray();
    }
}
