using System.Security.Cryptography;
using System.Text.Json;
using Funion.Protocol;
using Tokenizers.HuggingFace.Tokenizer;

namespace Funion.Client.Tests;

[Trait("Category", "Models")]
public class ReferenceTokenizerTests
{
    private static readonly string Models = Path.Combine(Needs.Shared, "models");

    private static readonly string Packages = Path.Combine(
        Environment.GetEnvironmentVariable("FUNION_TOKENIZERS")
            ?? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache", "funion-tests", "tokenizers"),
        "node_modules");

    private static IEnumerable<string> Folders => Directory.GetDirectories(Models).Where(folder => File.Exists(Path.Combine(folder, "tokenizer.json")));

    private static JsonElement Read(params string[] path) => JsonElement.Parse(File.ReadAllBytes(Path.Combine(path)));

    private static int[] Ids(JsonElement json, string name) => [.. json.Items(name).Select(id => id.GetInt32())];

    [SharedFact]
    public void Each_model_folder_encodes_its_prompts_and_decodes_its_answers()
    {
        var cases = Folders.SelectMany(folder => Read(folder, "expected.json").Items("cases").Where(one => one.Has("prompt")), (folder, one) => (folder, one));
        Assert.NotEmpty(cases);
        Assert.All(cases, pair =>
        {
            using var tokenizer = ModelTokenizer.Load(TokenizerPack.FromFolder(pair.folder));
            string prompt = pair.one.Text("prompt");
            int[] answer = Ids(pair.one, "greedy_ids");
            Assert.Equal(Ids(pair.one, "input_ids"), tokenizer.EncodeRaw(prompt));
            Assert.Equal(
                pair.one.Text("greedy_text"),
                tokenizer.Decoder.Decode(answer.AsSpan(0, pair.one.Field("stop_index")?.GetInt32() ?? answer.Length), continues: prompt.Length > 0));
        });
    }

    [SharedFact]
    public void Each_model_folder_tokenizes_a_conversation_as_its_unchanged_tokenizer_does() => Assert.All(Folders, folder =>
    {
        using var tokenizer = ModelTokenizer.Load(TokenizerPack.FromFolder(folder));
        using var reference = Tokenizer.FromFile(Path.Combine(folder, "tokenizer.json"));
        Conversation chat = new([new(Role.System, " Be kind. "), new(Role.User, "Zoë's 🦙\n\n<b> 1234"), new(Role.Assistant, "4"), new(Role.User, "Why?")]);
        string text = tokenizer.Chat?.Render(chat, default) ?? "<s>[INST] Zoë [/INST] 4</s><s> again";
        Assert.Equal(reference.Encode(text, false).First().Ids.Select(id => (int)id), tokenizer.EncodeRendered(text));
    });

    [PackagesFact]
    public void The_full_tokenizers_give_the_published_ids() => Assert.All(Read(Models, "tokenizers.json").Items("tokenizers"), entry =>
    {
        byte[] file = File.ReadAllBytes(Path.Combine(Packages, entry.Text("npm_package"), entry.Text("file")));
        Assert.Equal(entry.Text("sha256"), Convert.ToHexStringLower(SHA256.HashData(file)));
        var json = JsonElement.Parse(file);
        var special = json.Items("added_tokens").Where(token => token.Flag("special")).Select(token => token.GetProperty("id").GetInt32()).ToHashSet();
        using var tokenizer = ModelTokenizer.Load(TokenizerPack.Pack(json, new Dictionary<string, string>(), null));
        int[] prefix = Ids(entry, "special_prefix_ids");
        Assert.All(entry.Items("cases"), one =>
        {
            (string text, int[] ids) = (one.Text("text"), Ids(one, "ids"));
            int[] typed = tokenizer.EncodeRaw(text);
            Assert.Equal(ids, tokenizer.EncodeRendered(text));
            Assert.Equal(one.Text("decoded") ?? text, tokenizer.Decoder.Decode(typed, continues: true));
            Assert.DoesNotContain(typed.Skip(prefix.Length), special.Contains);
            if (!ids.Any(special.Contains))
            {
                Assert.Equal([.. prefix, .. ids], typed);
            }
        });
    });

    private sealed class PackagesFactAttribute : FactAttribute
    {
        public PackagesFactAttribute() => Skip = Needs.SkipWithoutShared
            ?? Needs.SkipUnless(Directory.Exists(Packages), "The full tokenizers are not installed: run bash .ci/setup/tokenizers.sh.");
    }
}
