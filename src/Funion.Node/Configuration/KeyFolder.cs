using System.Security.Cryptography;
using Funion.Actors;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>The files of a process's lasting keys, as <c>funion init</c> writes them.</summary>
internal sealed class KeyFolder(string path)
{
    private const string Identity = "identity.key";
    private const string Link = "link.key";
    private const string ClusterAuthority = "cluster-ca";
    private const string ClusterMember = "cluster";
    private const int MaxBytes = 64 << 10;

    public NodeKeys ReadNode() => new(Read(Identity, NodeKeys.ReadIdentity), Read(Link, pem => LinkKey.FromPem(pem, Path.Combine(path, Link))));

    public ClusterCertificates ReadCluster()
    {
        string authority = ReadCertificate(ClusterAuthority);
        ClusterCertificates certificates = ClusterCertificates.From(authority, ReadPair(ClusterMember));
        return certificates.Trusts(certificates.Own)
            ? certificates
            : throw Bad($"{ClusterMember}.crt", $"was not issued by {ClusterAuthority}.crt, or has expired. Make the folder again with 'funion init --join'");
    }

    public CertificatePem ReadClusterAuthority() => File.Exists(Path.Combine(path, $"{ClusterAuthority}.key"))
        ? ReadPair(ClusterAuthority)
        : throw Bad($"{ClusterAuthority}.key", "is missing. Give --join the folder of the node's first process, which alone holds it");

    /// <param name="node">Null for a worker, which holds no identity.</param>
    /// <param name="authority">Issues this process's certificate.</param>
    /// <param name="keepAuthority">Whether this folder can add processes later.</param>
    public void Write(NodeKeys? node, CertificatePem authority, bool keepAuthority)
    {
        PrivateFiles.CreateFolder(path);
        CertificatePem own = ClusterCertificates.Issue(authority);
        (string Name, string? Text)[] files =
        [
            (Identity, node?.IdentityPem()), (Link, node?.Link.ToPem()),
            ($"{ClusterAuthority}.crt", authority.Certificate), ($"{ClusterAuthority}.key", keepAuthority ? authority.Key : null),
            ($"{ClusterMember}.crt", own.Certificate), ($"{ClusterMember}.key", own.Key),
        ];
        foreach ((string name, string? text) in files.Where(file => file.Text is not null))
        {
            PrivateFiles.Write(Path.Combine(path, name), text!.TrimEnd() + "\n");
        }
    }

    private string ReadCertificate(string name) => Read($"{name}.crt", pem =>
    {
        System.Security.Cryptography.X509Certificates.X509Certificate2.CreateFromPem(pem).Dispose();
        return pem;
    });

    private CertificatePem ReadPair(string name) => Read($"{name}.key", key =>
    {
        CertificatePem pair = new(ReadCertificate(name), key);
        pair.Load().Dispose();
        return pair;
    });

    private T Read<T>(string name, Func<string, T> parse)
    {
        string file = Path.Combine(path, name);
        if (!File.Exists(file))
        {
            throw Bad(name, "is missing. Restore it, or make a node's keys with 'funion init'");
        }

        if (name.EndsWith(".key", StringComparison.Ordinal) && !PrivateFiles.IsPrivate(file))
        {
            throw Bad(name, "can be opened by other users. Run 'chmod 600' on it");
        }

        string text = TextFile.Read(file, MaxBytes);
        try
        {
            return parse(text);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or InvalidDataException)
        {
            throw Bad(name, "is damaged, or is not what its name says. Restore it from a backup");
        }
    }

    private FunionException Bad(string name, string problem) => new(FunionError.InvalidInput, $"{Path.Combine(path, name)} {problem}.");
}
