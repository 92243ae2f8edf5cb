using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>The P-256 key that one end of a link shows. Peers know it by its <see cref="Pin"/>; its certificate only carries it.</summary>
internal sealed class LinkKey : IDisposable
{
    private readonly ECDsa _key;
    private readonly Lazy<SslStreamCertificateContext> _certificate;

    private LinkKey(ECDsa key)
    {
        _key = key;
        _certificate = new(SelfSign);
        Pin = Id32.Sha256(key.ExportSubjectPublicKeyInfo());
    }

    /// <summary>The SHA-256 of the public key's SubjectPublicKeyInfo.</summary>
    public Id32 Pin { get; }

    public SslStreamCertificateContext Certificate => _certificate.Value;

    public static LinkKey Create() => new(ECDsa.Create(ECCurve.NamedCurves.nistP256));

    /// <param name="pem">What <see cref="ToPem"/> wrote.</param>
    /// <param name="source">Names the text in an error: its file, as a rule.</param>
    public static LinkKey FromPem(string pem, string source = "The link key")
    {
        ECDsa key = ECDsa.Create();
        try
        {
            key.ImportFromPem(pem);

            // A public key imports too, but cannot sign.
            key.SignData([], HashAlgorithmName.SHA256);
            return key.ExportParameters(includePrivateParameters: false).Curve.Oid?.Value == ECCurve.NamedCurves.nistP256.Oid.Value
                ? new LinkKey(key)
                : throw new CryptographicException("The key is on another curve.");
        }
        catch (Exception error) when (error is ArgumentException or CryptographicException)
        {
            key.Dispose();
            throw new FunionException(
                FunionError.InvalidInput, $"{source} is not a P-256 private key in PEM: restore it from a backup, or make new keys.", error);
        }
    }

    public static Id32 PinOf(X509Certificate2 certificate) => Id32.Sha256(certificate.PublicKey.ExportSubjectPublicKeyInfo());

    /// <summary>The private key, as PKCS #8.</summary>
    public string ToPem() => _key.ExportPkcs8PrivateKeyPem() + "\n";

    public void Dispose()
    {
        if (_certificate.IsValueCreated)
        {
            Certificate.TargetCertificate.Dispose();
        }

        _key.Dispose();
    }

    public override string ToString() => nameof(LinkKey);

    private SslStreamCertificateContext SelfSign()
    {
        // One name and one life for everybody: a client's own clock would tell its connections from others'.
        X509Certificate2 certificate = new CertificateRequest("CN=funion", _key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(new DateTimeOffset(2020, 1, 1, 0, 0, 0, default), new DateTimeOffset(9999, 1, 1, 0, 0, 0, default));
        if (OperatingSystem.IsWindows())
        {
            // Schannel cannot use a key that was never in a key store.
            using X509Certificate2 ephemeral = certificate;
            certificate = X509CertificateLoader.LoadPkcs12(ephemeral.Export(X509ContentType.Pkcs12), password: null);
        }

        // Naming a trust store spares reading the machine's.
        return SslStreamCertificateContext.Create(
            certificate, null, offline: true, SslCertificateTrust.CreateForX509Collection([certificate]));
    }
}
