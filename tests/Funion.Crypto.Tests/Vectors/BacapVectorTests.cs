using System.Text.Json;
using static Funion.Crypto.Tests.VectorFile;

namespace Funion.Crypto.Tests;

[Trait("Category", "Vectors")]
public sealed class BacapVectorTests
{
    [SharedFact]
    public void Key_derivation() => Check("bacap/hkdf_blake2b.json", vector =>
    {
        var output = new byte[vector.Int("length")];
        Blake2bKdf.Derive(vector.Hex("secret_hex"), vector.Hex("salt_hex"), vector.Hex("info_hex"), output);
        Assert.Equal(vector.Hex("okm_hex"), output);
    });

    [SharedFact]
    public void Cipher() => Check("bacap/aes_gcm_siv.json", vector =>
    {
        var (key, nonce, associated) = (vector.Hex("key_hex"), vector.Hex("nonce_hex"), vector.Hex("aad_hex"));
        Assert.Equal(vector.Hex("ciphertext_hex"), GcmSiv.Encrypt(key, nonce, associated, vector.Hex("plaintext_hex")));
        Assert.Equal(vector.Hex("plaintext_hex"), GcmSiv.Decrypt(key, nonce, associated, vector.Hex("ciphertext_hex")));
    });

    [SharedFact]
    public void Blinded_keys_and_signatures() => Check("bacap/blinded_ed25519.json", vector =>
    {
        var publicKey = vector.Hex("private_key_hex")[32..];
        using var scalar = BlindedEd25519.RootScalar(vector.Hex("private_key_hex").AsSpan(0, 32));
        foreach (var factor in vector.HexList("blind_factors_hex"))
        {
            BlindedEd25519.BlindScalar(scalar.Span, factor);
            publicKey = BlindedEd25519.BlindPublicKey(publicKey, factor).ToArray();
        }

        Assert.Equal(vector.Hex("blinded_pubkey_hex"), publicKey);
        Assert.Equal(publicKey, BlindedEd25519.PublicKey(scalar.Span).ToArray());
        Assert.Equal(vector.Hex("blinded_signature_hex"), BlindedEd25519.Sign(scalar.Span, vector.Hex("message_hex")));
        Assert.True(Signing.Verify(publicKey, vector.Hex("message_hex"), vector.Hex("blinded_signature_hex")));
    });

    [SharedFact]
    public void Layout() => Check("bacap/layout.json", vector =>
    {
        var write = WriteCapability.Parse(vector.Hex("writecap_hex"));
        var read = write.ToRead().Bytes();
        Assert.Equal(vector.Hex("writecap_hex"), write.Bytes());
        Assert.Equal(vector.Hex("expected_readcap_hex"), read);
        Assert.Equal([.. vector.Hex("expected_root_public_key_hex"), .. vector.Hex("expected_index_hex")], read);
        Assert.Equal(vector.GetProperty("expected_idx64").GetUInt64(), new BoxIndex(read).Counter);
    });

    [SharedFact]
    public void Chain() => Check("bacap/message_box_index.json", vector =>
    {
        var bytes = vector.Hex("initial_index_hex");
        for (var index = new BoxIndex(bytes); index.Counter < vector.GetProperty("advance_to").GetUInt64();)
        {
            index.Step();
        }

        Assert.Equal(vector.Hex("expected_index_hex"), bytes);
    });

    [SharedFact]
    public void Box_ids() => Check("bacap/box_id.json", vector =>
    {
        var read = Advanced(vector).Read;

        // No box is sealed without a context, so only the parts can show those ids.
        var id = vector.GetProperty("use_context").GetBoolean()
            ? read.BoxId(vector.Hex("ctx_hex"))
            : BlindedEd25519.BlindPublicKey(read.Bytes().AsSpan(0, 32), read.Bytes().AsSpan(40, 32));
        Assert.Equal(vector.Hex("expected_box_id_hex"), id.ToArray());
    });

    [SharedFact]
    public void Boxes() => Check("bacap/encrypt.json", vector =>
    {
        var (write, read) = Advanced(vector);
        var box = write.Seal(vector.Hex("ctx_hex"), vector.Hex("plaintext_hex"));
        Assert.Equal(vector.Hex("expected_box_id_hex"), box.Id.ToArray());
        Assert.Equal(vector.Hex("expected_ciphertext_hex"), box.Ciphertext);
        Assert.Equal(vector.Hex("expected_signature_hex"), box.Signature);
        Assert.Equal(BoxOpening.Opened, read.Open(vector.Hex("ctx_hex"), box, out var plaintext));
        Assert.Equal(vector.Hex("plaintext_hex"), plaintext);
    });

    [SharedFact]
    public void Tombstones() => Check("bacap/tombstone.json", vector =>
    {
        var (write, read) = Advanced(vector);
        var box = write.Tombstone(vector.Hex("ctx_hex"));
        Assert.Equal(vector.Hex("expected_box_id_hex"), box.Id.ToArray());
        Assert.Equal(vector.Hex("expected_signature_hex"), box.Signature);
        Assert.Equal(BoxOpening.Tombstone, read.Open(vector.Hex("ctx_hex"), box, out _));
    });

    /// <summary>Writer and reader each walk the chain alone.</summary>
    private static (WriteCapability Write, ReadCapability Read) Advanced(JsonElement vector)
    {
        var write = WriteCapability.Parse(vector.Hex("writecap_hex"));
        var read = write.ToRead();
        for (var step = 0; step < vector.Int("advance_by"); step++)
        {
            (write, read) = (write.Next(), read.Next());
        }

        return (write, read);
    }
}
