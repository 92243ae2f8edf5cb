using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>libsodium, under its own names. It cannot see a span's length: the caller checks each one that comes from outside.</summary>
internal static partial class Sodium
{
    private const string Library = "libsodium";

    // Without this, libsodium keeps its slow reference code instead of choosing by processor.
    static Sodium() => Check(Math.Min(sodium_init(), 0));

    public static int HmacSha256StateSize { get; } = (int)crypto_auth_hmacsha256_statebytes();

    /// <summary>For a call that cannot fail on valid arguments.</summary>
    public static void Check(int status)
    {
        if (status != 0)
        {
            throw new CryptographicException("libsodium refused a key or a point.");
        }
    }

    public static void RequireSize(ReadOnlySpan<byte> bytes, int size, string name)
    {
        if (bytes.Length != size)
        {
            throw new ArgumentException($"Expected {size} bytes, not {bytes.Length}.", name);
        }
    }

    [LibraryImport(Library)]
    public static partial int crypto_scalarmult_curve25519(
        Span<byte> product, ReadOnlySpan<byte> scalar, ReadOnlySpan<byte> point);

    [LibraryImport(Library)]
    public static partial int crypto_scalarmult_curve25519_base(Span<byte> product, ReadOnlySpan<byte> scalar);

    [LibraryImport(Library)]
    public static partial int crypto_scalarmult_ed25519_noclamp(
        Span<byte> product, ReadOnlySpan<byte> scalar, ReadOnlySpan<byte> point);

    [LibraryImport(Library)]
    public static partial int crypto_scalarmult_ed25519_base_noclamp(Span<byte> product, ReadOnlySpan<byte> scalar);

    [LibraryImport(Library)]
    public static partial int crypto_core_ed25519_is_valid_point(ReadOnlySpan<byte> point);

    [LibraryImport(Library)]
    public static partial void crypto_core_ed25519_scalar_reduce(Span<byte> scalar, ReadOnlySpan<byte> wide);

    [LibraryImport(Library)]
    public static partial void crypto_core_ed25519_scalar_mul(Span<byte> product, ReadOnlySpan<byte> x, ReadOnlySpan<byte> y);

    [LibraryImport(Library)]
    public static partial void crypto_core_ed25519_scalar_add(Span<byte> sum, ReadOnlySpan<byte> x, ReadOnlySpan<byte> y);

    [LibraryImport(Library)]
    public static partial int crypto_sign_ed25519_seed_keypair(
        Span<byte> publicKey, Span<byte> privateKey, ReadOnlySpan<byte> seed);

    [LibraryImport(Library)]
    public static partial int crypto_sign_ed25519_detached(
        Span<byte> signature, nint signatureLength, ReadOnlySpan<byte> message, ulong length, ReadOnlySpan<byte> privateKey);

    [LibraryImport(Library)]
    public static partial int crypto_sign_ed25519_verify_detached(
        ReadOnlySpan<byte> signature, ReadOnlySpan<byte> message, ulong length, ReadOnlySpan<byte> publicKey);

    [LibraryImport(Library)]
    public static partial int crypto_kem_xwing_seed_keypair(Span<byte> publicKey, Span<byte> privateKey, ReadOnlySpan<byte> seed);

    [LibraryImport(Library)]
    public static partial int crypto_kem_xwing_enc_deterministic(
        Span<byte> ciphertext, Span<byte> sharedSecret, ReadOnlySpan<byte> publicKey, ReadOnlySpan<byte> seed);

    [LibraryImport(Library)]
    public static partial int crypto_kem_xwing_dec(
        Span<byte> sharedSecret, ReadOnlySpan<byte> ciphertext, ReadOnlySpan<byte> privateKey);

    [LibraryImport(Library)]
    public static partial int crypto_aead_aegis256_encrypt(
        Span<byte> ciphertext, nint ciphertextLength, ReadOnlySpan<byte> message, ulong length,
        ReadOnlySpan<byte> associated, ulong associatedLength, nint unused, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte> key);

    [LibraryImport(Library)]
    public static partial int crypto_aead_aegis256_decrypt(
        Span<byte> message, nint messageLength, nint unused, ReadOnlySpan<byte> ciphertext,
        ulong length, ReadOnlySpan<byte> associated, ulong associatedLength, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte> key);

    [LibraryImport(Library)]
    public static partial int crypto_generichash_blake2b(
        Span<byte> digest, nuint digestLength, ReadOnlySpan<byte> message, ulong length, ReadOnlySpan<byte> key, nuint keyLength);

    [LibraryImport(Library)]
    public static partial int crypto_auth_hmacsha256(
        Span<byte> mac, ReadOnlySpan<byte> message, ulong length, ReadOnlySpan<byte> key);

    [LibraryImport(Library)]
    public static partial int crypto_auth_hmacsha256_init(Span<byte> state, ReadOnlySpan<byte> key, nuint keyLength);

    [LibraryImport(Library)]
    public static partial int crypto_auth_hmacsha256_update(Span<byte> state, ReadOnlySpan<byte> message, ulong length);

    [LibraryImport(Library)]
    public static partial int crypto_auth_hmacsha256_final(Span<byte> state, Span<byte> mac);

    [LibraryImport(Library)]
    public static partial int crypto_stream_chacha20(
        Span<byte> stream, ulong length, ReadOnlySpan<byte> nonce, ReadOnlySpan<byte> key);

    [LibraryImport(Library)]
    private static partial nuint crypto_auth_hmacsha256_statebytes();

    [LibraryImport(Library)]
    private static partial int sodium_init();
}
