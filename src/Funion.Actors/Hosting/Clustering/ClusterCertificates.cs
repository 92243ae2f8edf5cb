using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Funion.Actors;

/// <summary>A certificate and its private key, both as PEM.</summary>
internal sealed record CertificatePem(string Certificate, string Key)
{
    public X509Certificate2 Load() => X509Certificate2.CreateFromPem(Certificate, Key);

    public override string ToString() => nameof(CertificatePem);
}

/// <summary>One process's proof that it belongs to a cluster, and the cluster's own authority, which alone it trusts.</summary>
internal sealed class ClusterCertificates(X509Certificate2 authority, X509Certificate2 own)
{
    private const int Years = 25;

    // Windows cannot use a key for TLS that was never in a PKCS #12 container.
    public X509Certificate2 Own { get; } =
        OperatingSystem.IsWindows() ? X509CertificateLoader.LoadPkcs12(own.Export(X509ContentType.Pkcs12), null) : own;

    public static CertificatePem CreateAuthority()
    {
        using ECDsa key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        CertificateRequest request = new($"CN=funion cluster {RandomNumberGenerator.GetHexString(16)}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(true, hasPathLengthConstraint: true, 0, critical: true));
        request.CertificateExtensions.Add(new X509KeyUsageExtension(X509KeyUsageFlags.KeyCertSign, critical: true));
        using X509Certificate2 made = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-2), DateTimeOffset.UtcNow.AddYears(Years));
        return new(made.ExportCertificatePem(), key.ExportPkcs8PrivateKeyPem());
    }

    public static CertificatePem Issue(CertificatePem authority)
    {
        using X509Certificate2 issuer = authority.Load();
        using ECDsa key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        CertificateRequest request = new("CN=funion cluster member", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(false, false, 0, critical: true));
        request.CertificateExtensions.Add(new X509KeyUsageExtension(X509KeyUsageFlags.DigitalSignature, critical: true));
        using X509Certificate2 made = request.Create(issuer, issuer.NotBefore, issuer.NotAfter, RandomNumberGenerator.GetBytes(16));
        return new(made.ExportCertificatePem(), key.ExportPkcs8PrivateKeyPem());
    }

    /// <summary>For a cluster that nobody else can ever join.</summary>
    public static ClusterCertificates Fresh()
    {
        CertificatePem authority = CreateAuthority();
        return From(authority.Certificate, Issue(authority));
    }

    public static ClusterCertificates From(string authorityCertificate, CertificatePem own) =>
        new(X509Certificate2.CreateFromPem(authorityCertificate), own.Load());

    public bool Trusts(X509Certificate2? peer)
    {
        using X509Chain chain = new();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.Add(authority);
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;

        // The authority's certificate is public, but showing it in a handshake still takes its private key.
        return peer is not null && chain.Build(peer);
    }
}
