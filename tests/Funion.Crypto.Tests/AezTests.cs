using System.Runtime.Intrinsics;
using System.Security.Cryptography;
using CsCheck;
using Arm = System.Runtime.Intrinsics.Arm;
using X86 = System.Runtime.Intrinsics.X86;

namespace Funion.Crypto.Tests;

public sealed class AezTests
{
    [Fact]
    public void The_processors_AES_is_used_where_there_is_one() =>
        Assert.Equal(X86.Aes.IsSupported || Arm.Aes.IsSupported, Aez.Fastest != Aez.Portable);

    /// <summary>The first round of the worked example in FIPS 197, appendix B.</summary>
    [Fact]
    public void Every_kind_of_round_that_runs_here_is_the_AES_round()
    {
        var state = Vector128.Create(Convert.FromHexString("193de3bea0f4e22b9ac68d2ae9f84808"));
        var key = Vector128.Create(Convert.FromHexString("a0fafe1788542cb123a339392a6c7605"));
        var expected = Vector128.Create(Convert.FromHexString("a49c7ff2689f352b6b5bea43026a5049"));

        Assert.Equal(expected, PortableRound.Round(state, key));
        Assert.True(!X86.Aes.IsSupported || X86Round.Round(state, key) == expected);
        Assert.True(!Arm.Aes.IsSupported || ArmRound.Round(state, key) == expected);
    }

    [Fact]
    public void The_fallback_undoes_the_fastest_at_any_length_and_alignment() =>
        Gen.Select(Gen.Byte.Array[64], Gen.Byte.Array[48, 700], Gen.Int[0, 16]).Holds(200, input =>
        {
            var (key, message, offset) = input;
            var text = message.ToArray();
            Aez.Fastest.Encrypt(key, text.AsSpan(offset));
            Assert.NotEqual(message, text);
            Aez.Portable.Decrypt(key, text.AsSpan(offset));
            Assert.Equal(message, text);
        });

    [Fact]
    public void One_changed_bit_anywhere_scrambles_every_block()
    {
        var key = SHA512.HashData("key"u8);
        var ciphertext = new byte[16 * 21];
        Aez.Fastest.Encrypt(key, ciphertext);
        Assert.All(Enumerable.Range(0, ciphertext.Length), index =>
        {
            var text = ciphertext.Flipped(index, index % 8);
            Aez.Fastest.Decrypt(key, text);
            Assert.DoesNotContain(text.Chunk(16), block => SecretBytes.AreZero(block));
        });
    }

    [Fact]
    public void Less_than_two_blocks_is_refused() =>
        Assert.Throws<ArgumentOutOfRangeException>(() => Aez.Fastest.Encrypt(new byte[64], new byte[Aez.MinLength - 1]));
}
