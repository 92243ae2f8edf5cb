using System.Text.Json;
using System.Text.Json.Nodes;
using static Funion.Client.TokenizerFile;

namespace Funion.Client;

/// <summary>The stages around a byte-pair encoding that the Llama, SmolLM and Qwen families use, and no others.</summary>
internal static class TokenizerStages
{
    /// <summary>What SentencePiece writes for a space.</summary>
    public const string Space = "\u2581";

    private const int MaxStages = 4;

    // A pattern that backtracks without end aborts the native tokenizer, so a split is a choice among these.
    private static readonly string[] KnownBranches =
    [
        "(?i:'s|'t|'re|'ve|'m|'ll|'d)", "'s", "'t", "'re", "'ve", "'m", "'ll", "'d",
        @"[^\r\n\p{L}\p{N}]?\p{L}+", @"[^\r\n\p{L}\p{N}]?[\p{L}\p{M}]+", @" ?\p{L}+",
        @"\p{N}", @"\p{N}{1,2}", @"\p{N}{1,3}", @"\p{N}+", @" ?\p{N}+",
        @" ?[^\s\p{L}\p{N}]+", @" ?[^\s\p{L}\p{N}]+[\r\n]*", @" ?[^\s\p{L}\p{M}\p{N}]+[\r\n]*",
        @"\s*[\r\n]+", @"\s+(?!\S)", @"\s+",
    ];

    /// <summary>A stage, or the members of a sequence.</summary>
    public static JsonElement[] Of(JsonElement root, string name, string members)
    {
        JsonElement[] stages = root.Field(name) is not { } stage ? []
            : stage.Text("type") == "Sequence" ? [.. stage.Items(members).Take(MaxStages + 1)]
            : [stage];
        Require(stages.Length <= MaxStages && stages.DistinctBy(one => one.Text("type")).Count() == stages.Length, $"repeats a {name}");
        return stages;
    }

    public static void WriteChecked(JsonElement root, Utf8JsonWriter json)
    {
        Write("normalizer", "normalizers", Normalizer);
        Write("pre_tokenizer", "pretokenizers", PreTokenizer);

        void Write(string name, string members, Func<JsonElement, JsonNode> check)
        {
            json.WritePropertyName(name);
            new JsonObject { ["type"] = "Sequence", [members] = new JsonArray([.. Of(root, name, members).Select(check)]) }.WriteTo(json);
        }
    }

    /// <summary>The ids that go before and after a raw prompt, such as the start token.</summary>
    public static (int[] Prefix, int[] Suffix) Frame(JsonElement root)
    {
        foreach (JsonElement stage in Of(root, "post_processor", "processors").Where(stage => stage.Text("type") != "ByteLevel"))
        {
            Require(stage.Text("type") == "TemplateProcessing" && stage.Items("single").Count() <= MaxStages, "has an unknown post-processor");
            int[] Ids(IEnumerable<JsonElement> parts) => [.. parts
                .SelectMany(part => stage.GetProperty("special_tokens").GetProperty(part.GetProperty("SpecialToken").Text("id") ?? "").Items("ids"))
                .Select(id => id.GetInt32())];
            static bool IsFrame(JsonElement part) => !part.Has("Sequence");

            return (Ids(stage.Items("single").TakeWhile(IsFrame)), Ids(stage.Items("single").SkipWhile(IsFrame).Skip(1)));
        }

        return ([], []);
    }

    private static JsonObject Normalizer(JsonElement stage) => stage.Text("type") switch
    {
        "NFC" => new() { ["type"] = "NFC" },
        "Prepend" when stage.Text("prepend") == Space => new() { ["type"] = "Prepend", ["prepend"] = Space },
        "Replace" when stage.Field("pattern")?.Text("String") == " " && stage.Text("content") == Space =>
            new() { ["type"] = "Replace", ["pattern"] = new JsonObject { ["String"] = " " }, ["content"] = Space },
        _ => throw new InvalidDataException("has an unknown normalizer"),
    };

    private static JsonObject PreTokenizer(JsonElement stage) => stage.Text("type") switch
    {
        "ByteLevel" => new()
        {
            ["type"] = "ByteLevel",
            ["add_prefix_space"] = stage.Flag("add_prefix_space"),
            ["trim_offsets"] = false,
            ["use_regex"] = stage.Flag("use_regex", otherwise: true),
        },
        "Digits" => new() { ["type"] = "Digits", ["individual_digits"] = stage.Flag("individual_digits") },
        "Metaspace" when stage.Text("replacement") == Space => new()
        {
            ["type"] = "Metaspace",
            ["replacement"] = Space,
            ["prepend_scheme"] = stage.Text("prepend_scheme") == "first" ? "first" : Prepends(stage) ? "always" : "never",
            ["split"] = stage.Flag("split", otherwise: true),
        },
        "Split" when stage.Text("behavior") == "Isolated" && !stage.Flag("invert")
            && stage.Field("pattern")?.Text("Regex") is { Length: < 256 } pattern && IsKnown(pattern) =>
            new() { ["type"] = "Split", ["pattern"] = new JsonObject { ["Regex"] = pattern }, ["behavior"] = "Isolated", ["invert"] = false },
        _ => throw new InvalidDataException("splits words in an unknown way"),
    };

    public static bool Prepends(JsonElement metaspace) =>
        metaspace.Text("prepend_scheme") != "never" && metaspace.Flag("add_prefix_space", otherwise: true);

    private static bool IsKnown(string pattern) => KnownBranches.Contains(pattern)
        || (KnownBranches.FirstOrDefault(branch => pattern.StartsWith(branch + "|", StringComparison.Ordinal)) is { } first
            && IsKnown(pattern[(first.Length + 1)..]));
}
