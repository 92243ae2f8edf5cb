using System.Text.Json;

namespace Funion.Crypto.Tests;

/// <summary>Reads the published cases under <c>vectors/</c>.</summary>
internal static class VectorFile
{
    /// <summary>Every file, and how many cases it has at the least, so that an emptied file cannot pass.</summary>
    public static readonly Dictionary<string, int> Known = new()
    {
        ["aez/encrypt.json"] = 121,
        ["aez/encrypt_no_ad.json"] = 2,
        ["aez/hash.json"] = 8,
        ["aez/long.json"] = 5,
        ["bacap/aes_gcm_siv.json"] = 2,
        ["bacap/blinded_ed25519.json"] = 6,
        ["bacap/box_id.json"] = 10,
        ["bacap/encrypt.json"] = 7,
        ["bacap/hkdf_blake2b.json"] = 4,
        ["bacap/layout.json"] = 4,
        ["bacap/message_box_index.json"] = 8,
        ["bacap/tombstone.json"] = 8,
        ["sphinx/chacha20_deterministic_rand.json"] = 3,
        ["sphinx/kdf_sphinx.json"] = 2,
        ["sphinx/kemsphinx_vectors.json"] = 1,
        ["sphinx/sphinx_commands_vectors.json"] = 1,
        ["sphinx/sphinx_vectors.json"] = 10,
        ["sphinx/stream_aes256ctr.json"] = 4,
    };

    public static string Folder { get; } = Path.Combine(Needs.Shared, "vectors");

    public static List<JsonElement> Cases(string file)
    {
        var root = JsonElement.Parse(File.ReadAllBytes(Path.Combine(Folder, file)));
        List<JsonElement> cases = root.ValueKind == JsonValueKind.Array ? [.. root.EnumerateArray()]
            : root.TryGetProperty("vectors", out _) ? root.List("vectors")
            : [root];
        Assert.InRange(cases.Count, Known[file], int.MaxValue);
        return cases;
    }

    public static void Check(string file, Action<JsonElement> check) => Assert.All(Cases(file), check);

    public static Aez Rounds(bool hardware) => hardware ? Aez.Fastest : Aez.Portable;

    public static byte[] Hex(this JsonElement text) => Convert.FromHexString(text.GetString());

    public static byte[] Hex(this JsonElement parent, string field) => parent.GetProperty(field).Hex();

    public static int Int(this JsonElement parent, string field) => parent.GetProperty(field).GetInt32();

    public static List<JsonElement> List(this JsonElement parent, string field) => [.. parent.GetProperty(field).EnumerateArray()];

    public static byte[][] HexList(this JsonElement parent, string field) => [.. parent.List(field).Select(item => item.Hex())];
}
