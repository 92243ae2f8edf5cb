using System.Runtime.Intrinsics;
using System.Security.Cryptography;
using static Funion.Crypto.Tests.VectorFile;

namespace Funion.Crypto.Tests;

[Trait("Category", "Vectors")]
public sealed class AezVectorTests
{
    [SharedFact]
    public void No_file_of_vectors_goes_unread() => Assert.Equal(
        Known.Keys.Order(),
        Directory.GetFiles(Folder, "*.json", SearchOption.AllDirectories)
            .Select(file => Path.GetRelativePath(Folder, file).Replace('\\', '/')).Order());

    [SharedTheory, InlineData(true), InlineData(false)]
    public void Hash(bool hardware) => Check("aez/hash.json", vector =>
    {
        var data = vector.HexList("data");
        var delta = Rounds(hardware).Hash(vector.Hex("k"), (uint)vector.Int("tau"), data[0], data.AsSpan(1));
        Assert.Equal(Vector128.Create(vector.Hex("v")), delta);
    });

    [SharedTheory, InlineData(true), InlineData(false)]
    public void With_associated_data(bool hardware) => Check("aez/encrypt.json", vector =>
    {
        var (aez, key, text) = (Rounds(hardware), vector.Hex("k"), vector.Hex("m"));
        var delta = aez.Hash(key, (uint)vector.Int("tau"), vector.Hex("nonce"), vector.HexList("data"));
        aez.Core(key, delta, text, decrypt: false);
        Assert.Equal(vector.Hex("c"), text);
        aez.Core(key, delta, text, decrypt: true);
        Assert.Equal(vector.Hex("m"), text);
    });

    [SharedTheory, InlineData(true), InlineData(false)]
    public void As_Sphinx_uses_it(bool hardware) => Check("aez/encrypt_no_ad.json", vector =>
        Assert.Equal(vector.Hex("c"), ThereAndBack(hardware, [.. vector.Hex("k"), .. vector.Hex("nonce")], vector.Hex("m"))));

    [SharedTheory, InlineData(true), InlineData(false)]
    public void Long_bodies(bool hardware) => Check("aez/long.json", vector =>
    {
        byte[] message = [.. Enumerable.Range(0, vector.Int("length")).Select(i => (byte)(i % 251))];
        Assert.Equal(vector.Hex("c_sha256"), SHA256.HashData(ThereAndBack(hardware, [.. vector.Hex("k"), .. vector.Hex("nonce")], message)));
    });

    private static byte[] ThereAndBack(bool hardware, byte[] key, byte[] message)
    {
        var ciphertext = message.ToArray();
        Rounds(hardware).Encrypt(key, ciphertext);
        var back = ciphertext.ToArray();
        Rounds(hardware).Decrypt(key, back);
        Assert.Equal(message, back);
        return ciphertext;
    }
}
