using System.Security.Cryptography;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>A node's lasting keys, which all its processes share: the one that signs, and the one that its links show.</summary>
internal sealed record NodeKeys(KeyPair Identity, LinkKey Link) : IDisposable
{
    private const string IdentityLabel = "FUNION IDENTITY V1";

    public Id32 Id => Id32.Sha256(Identity.Public);

    public static NodeKeys Create()
    {
        using Secret seed = Secret.Draw(SystemRandom.Instance, Signing.SeedSize);
        return new(Signing.DeriveKeyPair(seed.Span), LinkKey.Create());
    }

    /// <exception cref="CryptographicException">It holds no identity.</exception>
    public static KeyPair ReadIdentity(string pem)
    {
        using Secret seed = new(Signing.SeedSize);
        return PemEncoding.TryFind(pem, out PemFields fields) && pem[fields.Label] == IdentityLabel && fields.DecodedDataLength == Signing.SeedSize
            && Convert.TryFromBase64Chars(pem.AsSpan(fields.Base64Data), seed.Span, out _)
                ? Signing.DeriveKeyPair(seed.Span)
                : throw new CryptographicException();
    }

    public string IdentityPem() => PemEncoding.WriteString(IdentityLabel, Identity.Private.Span[..Signing.SeedSize]);

    public void Dispose()
    {
        Identity.Dispose();
        Link.Dispose();
    }
}
