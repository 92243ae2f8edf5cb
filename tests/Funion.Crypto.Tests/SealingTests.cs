using System.Security.Cryptography;
using CsCheck;
using Org.BouncyCastle.Crypto.Digests;
using Org.BouncyCastle.Crypto.Kems;
using Org.BouncyCastle.Crypto.Parameters;

namespace Funion.Crypto.Tests;

public sealed class SealingTests
{
    private static readonly IKem Kem = CipherSuite.Real.Kem;
    private static readonly KeyPair Recipient = Kem.DeriveKeyPair(new TestRandom(1).Bytes(32));
    private static readonly KeyPair Stranger = Kem.DeriveKeyPair(new TestRandom(2).Bytes(32));
    private static readonly Gen<(byte[] Message, string Label, int Seed)> Inputs =
        Gen.Select(Gen.Byte.Array[0, 3000], Gen.String[Gen.Char.AlphaNumeric, 0, 20], Gen.Int);

    [Fact]
    public void A_seal_opens_only_unchanged_under_its_key_and_label() => Inputs.Holds(100, input =>
    {
        var random = new TestRandom(input.Seed);
        var bytes = Sealing.Seal(Kem, Recipient.Public, input.Label, input.Message, random, out var replyKey);
        using var opened = Sealing.Open(Kem, Recipient.Private, input.Label, bytes);

        Assert.Equal(input.Message.Length + Sealing.Overhead(Kem), bytes.Length);
        Assert.Equal(input.Message, opened.Plaintext);
        Assert.Equal(replyKey.Span, opened.ReplyKey.Span);
        Assert.Null(Sealing.Open(Kem, Stranger.Private, input.Label, bytes));
        Assert.Null(Sealing.Open(Kem, Recipient.Private, input.Label + "x", bytes));
        Assert.All(Damaged(bytes, random), damaged => Assert.Null(Sealing.Open(Kem, Recipient.Private, input.Label, damaged)));
    });

    [Fact]
    public void A_secret_box_opens_only_unchanged_under_its_key_and_label_wherever_its_plaintext_lay() => Inputs.Holds(300, input =>
    {
        var random = new TestRandom(input.Seed);
        using var key = Secret.Draw(random);
        var bytes = new byte[input.Message.Length + SecretBox.Overhead];
        var inside = bytes.AsSpan(random.Below(SecretBox.Overhead + 1), input.Message.Length);
        input.Message.CopyTo(inside);
        SecretBox.Seal(key, input.Label, inside, random, bytes);

        Assert.Equal(input.Message, SecretBox.Open(key, input.Label, bytes));
        Assert.Null(SecretBox.Open(Secret.Draw(random), input.Label, bytes));
        Assert.Null(SecretBox.Open(key, input.Label + "x", bytes));
        Assert.All(Damaged(bytes, random), damaged => Assert.Null(SecretBox.Open(key, input.Label, damaged)));
    });

    [Fact]
    public void A_signature_holds_only_unchanged_for_its_key_and_message() => Inputs.Holds(100, input =>
    {
        var random = new TestRandom(input.Seed);
        using var key = Signing.DeriveKeyPair(random.Bytes(Signing.SeedSize));
        var signature = Signing.Sign(key, input.Message);

        Assert.True(Signing.Verify(key.Public, input.Message, signature));
        Assert.False(Signing.Verify(key.Public, [.. input.Message, 0], signature));
        Assert.All(Damaged(signature, random), damaged => Assert.False(Signing.Verify(key.Public, input.Message, damaged)));
        Assert.All(Damaged(key.Public, random), damaged => Assert.False(Signing.Verify(damaged, input.Message, signature)));
    });

    [Fact]
    public void Sealing_the_same_message_again_repeats_nothing()
    {
        var random = new TestRandom(3);
        var first = Sealing.Seal(Kem, Recipient.Public, "label", new byte[64], random, out var key);
        var second = Sealing.Seal(Kem, Recipient.Public, "label", new byte[64], random, out var otherKey);
        var boxes = new byte[2 * 128];
        SecretBox.Seal(key, "label", new byte[64], random, boxes);
        SecretBox.Seal(key, "label", new byte[64], random, boxes.AsSpan(128));

        byte[] all = [.. first, .. second, .. boxes, .. key.Span, .. otherKey.Span];
        Assert.Distinct(all.Chunk(16).Select(Convert.ToHexString));
    }

    [Fact]
    public void A_public_key_that_is_not_X_Wing_is_refused() =>
        Assert.All([[], Recipient.Public[1..], [0xff, 0xff, .. Recipient.Public[2..]], [.. Recipient.Public[..^32], .. new byte[32]]], key =>
            Assert.Throws<CryptographicException>(() => Sealing.Seal(Kem, key, "label", [], new TestRandom(4), out _)));

    /// <summary>Follows the X-Wing specification with another library's ML-KEM, SHAKE, SHA-3 and X25519.</summary>
    [Fact]
    public void X_Wing_is_ML_KEM_768_and_X25519_combined()
    {
        byte[] ciphertext = new byte[Kem.CiphertextSize], shared = new byte[32], expanded = new byte[96], halves = new byte[64];
        Kem.Encapsulate(Recipient.Public, new TestRandom(5), ciphertext, shared);
        var shake = new ShakeDigest(256);
        shake.BlockUpdate(Recipient.Private.Span);
        shake.OutputFinal(expanded);
        var lattice = new MLKemDecapsulator(MLKemParameters.ml_kem_768);
        lattice.Init(MLKemPrivateKeyParameters.FromSeed(MLKemParameters.ml_kem_768, expanded[..64]));
        lattice.Decapsulate(ciphertext.AsSpan(..^32), halves.AsSpan(0, 32));
        Org.BouncyCastle.Math.EC.Rfc7748.X25519.ScalarMult(expanded, 64, ciphertext, ciphertext.Length - 32, halves, 32);
        var combiner = new Sha3Digest(256);
        combiner.BlockUpdate([.. halves, .. ciphertext[^32..], .. Recipient.Public[^32..], .. @"\.//^\"u8]);
        combiner.DoFinal(halves);

        Assert.Equal(halves[..32], shared);
    }

    private static byte[][] Damaged(byte[] bytes, IRandom random) =>
        [bytes.Flipped(random.Below(bytes.Length), random.Below(8)), bytes[..random.Below(bytes.Length)], [.. bytes, 0]];
}
