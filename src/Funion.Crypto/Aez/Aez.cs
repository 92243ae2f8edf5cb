using System.Runtime.Intrinsics;
using Arm = System.Runtime.Intrinsics.Arm;
using X86 = System.Runtime.Intrinsics.X86;

namespace Funion.Crypto;

/// <summary>
/// AEZ v5 (Hoang, Krovetz and Rogaway) as Sphinx uses it: a wide-block cipher on 32 bytes or more, with a 48-byte key and no
/// expansion. Changing one bit anywhere scrambles everything.
/// </summary>
internal abstract class Aez
{
    public const int KeySize = 48;
    public const int MinLength = 32;

    public static Aez Portable { get; } = new AezCore<PortableRound>();

    public static Aez Fastest { get; } =
        X86.Aes.IsSupported ? new AezCore<X86Round>() : Arm.Aes.IsSupported ? new AezCore<ArmRound>() : Portable;

    /// <summary>Enciphers in place, under a key followed by its nonce.</summary>
    public void Encrypt(ReadOnlySpan<byte> keyAndNonce, Span<byte> data) => Apply(keyAndNonce, data, decrypt: false);

    /// <summary>Deciphers in place, under a key followed by its nonce.</summary>
    public void Decrypt(ReadOnlySpan<byte> keyAndNonce, Span<byte> data) => Apply(keyAndNonce, data, decrypt: true);

    /// <summary>AEZ-hash, which gives the tweak Δ.</summary>
    public abstract Vector128<byte> Hash(ReadOnlySpan<byte> key, uint tagBits, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte[]> associated);

    /// <summary>AEZ-core, in place.</summary>
    public abstract void Core(ReadOnlySpan<byte> key, Vector128<byte> delta, Span<byte> data, bool decrypt);

    private void Apply(ReadOnlySpan<byte> keyAndNonce, Span<byte> data, bool decrypt) =>
        Core(keyAndNonce[..KeySize], Hash(keyAndNonce[..KeySize], 0, keyAndNonce[KeySize..], []), data, decrypt);
}
