using CsCheck;
using Org.BouncyCastle.Crypto.Digests;
using Org.BouncyCastle.Crypto.Generators;
using Org.BouncyCastle.Crypto.Parameters;
using Org.BouncyCastle.Math.EC.Rfc8032;

namespace Funion.Crypto.Tests;

public sealed class BacapTests
{
    private readonly WriteCapability _write = WriteCapability.Create(new TestRandom(1));

    [Theory, InlineData(0), InlineData(1), InlineData(30_000)]
    public void A_reader_finds_and_opens_each_box_of_a_chain_and_another_library_accepts_its_signature(int size)
    {
        var (write, read) = (_write, ReadCapability.Parse(_write.ToRead().Bytes()));
        for (var step = 0; step < 3; step++, (write, read) = (write.Next(), read.Next()))
        {
            var message = new TestRandom(step).Bytes(size);
            var box = write.Seal("in"u8, message);

            Assert.Equal((read.BoxId("in"u8), size + Box.Overhead), (box.Id, box.Ciphertext.Length));
            Assert.True(Ed25519.Verify(box.Signature, 0, box.Id.ToArray(), 0, box.Ciphertext, 0, box.Ciphertext.Length));
            Assert.Equal(BoxOpening.Opened, read.Open("in"u8, box, out var plaintext));
            Assert.Equal(message, plaintext);
        }
    }

    [Fact]
    public void A_box_altered_in_any_byte_or_size_is_refused_by_a_store_and_a_reader()
    {
        var (box, read) = (_write.Seal("in"u8, "message"u8), _write.ToRead());
        Box[] forgeries =
        [
            .. Enumerable.Range(0, 32).Select(i => box with { Id = Id32.From(box.Id.ToArray().Flipped(i, i % 8)) }),
            .. Enumerable.Range(0, box.Ciphertext.Length).Select(i => box with { Ciphertext = box.Ciphertext.Flipped(i, i % 8) }),
            .. Enumerable.Range(0, 64).Select(i => box with { Signature = box.Signature.Flipped(i, i % 8) }),
            box with { Ciphertext = [] },
            box with { Signature = [] },
            box with { Signature = [.. box.Signature, 0] },
            box with { Signature = _write.Tombstone("in"u8).Signature },
            _write.Tombstone("out"u8) with { Id = box.Id },

            // The neutral point as key and commitment, which a lax verifier accepts for any message.
            new Box(Id32.From([1, .. new byte[31]]), box.Ciphertext, [1, .. new byte[63]]),
        ];

        Assert.All(forgeries, forged =>
        {
            Assert.False(forged.Verify());
            Assert.Equal(BoxOpening.Forged, read.Open("in"u8, forged, out var plaintext));
            Assert.Empty(plaintext);
        });
    }

    [Fact]
    public void A_valid_box_of_another_context_index_or_writer_has_another_id_and_is_refused()
    {
        Box[] others = [_write.Seal("out"u8, [1]), _write.Next().Seal("in"u8, [1]), WriteCapability.Create(new TestRandom(2)).Tombstone("in"u8)];

        Assert.Distinct(others.Select(box => box.Id).Append(_write.ToRead().BoxId("in"u8)));
        Assert.All(others, box => Assert.Equal((true, BoxOpening.Forged), (box.Verify(), _write.ToRead().Open("in"u8, box, out _))));
    }

    [Theory, InlineData(1), InlineData(40)]
    public void A_writer_who_signs_noise_cannot_make_a_reader_throw(int size)
    {
        var capability = _write.Bytes();
        using var blindingKey = new BoxIndex(capability).BlindingKeyFor("in"u8);
        using var scalar = BlindedEd25519.RootScalar(capability.AsSpan(0, 32));
        BlindedEd25519.BlindScalar(scalar.Span, blindingKey.Span);
        var box = new Box(_write.ToRead().BoxId("in"u8), new byte[size], BlindedEd25519.Sign(scalar.Span, new byte[size]));

        Assert.Equal((true, BoxOpening.Forged), (box.Verify(), _write.ToRead().Open("in"u8, box, out _)));
    }

    [Fact]
    public void A_capability_of_the_wrong_size_or_with_a_wrong_key_is_refused()
    {
        var (write, read) = (_write.Bytes(), _write.ToRead().Bytes());

        Assert.All([[], write[..^1], read, write.Flipped(0), write.Flipped(32)], bytes =>
            Assert.Throws<InvalidDataException>(() => WriteCapability.Parse(bytes)));
        Assert.All([[], read[..^1], write, [1, .. new byte[31], .. read[32..]], [2, .. new byte[31], .. read[32..]]], bytes =>
            Assert.Throws<InvalidDataException>(() => ReadCapability.Parse(bytes)));
    }

    [Fact]
    public void A_chain_starts_at_a_random_counter_and_never_wraps_around()
    {
        var bytes = _write.ToRead().Bytes();
        Assert.InRange(new BoxIndex(bytes).Counter, 1UL << 32, 1UL << 63);
        bytes.AsSpan(32, sizeof(ulong)).Fill(0xff);

        Assert.Throws<InvalidDataException>(() => ReadCapability.Parse(bytes).Next());
    }

    [Fact]
    public void Key_derivation_agrees_with_another_library_at_any_length() =>
        Gen.Select(Gen.Byte.Array[0, 200], Gen.Byte.Array[0, 200], Gen.Byte.Array[0, 200], Gen.Int[1, 300]).Holds(300, input =>
        {
            var (secret, salt, info, length) = input;
            var (ours, theirs) = (new byte[length], new byte[length]);
            var reference = new HkdfBytesGenerator(new Blake2bDigest(512));
            reference.Init(new HkdfParameters(secret, salt, info));
            reference.GenerateBytes(theirs);
            Blake2bKdf.Derive(secret, salt, info, ours);
            Assert.Equal(theirs, ours);
        });
}
