using System.Text;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Proxy;

/// <summary>
/// How a command finds a running proxy. Anyone can listen on a port, so a proxy also listens on a Unix socket in a folder that only
/// its user can enter. The socket's name starts with the digest of the network's authorities.
/// </summary>
internal static class ProxySocket
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;

    /// <summary>The shortest that a supported system allows.</summary>
    private const int MaxPathBytes = 103;

    public static string DefaultFolder => Environment.GetEnvironmentVariable("XDG_RUNTIME_DIR") is { Length: > 0 } runtime
        ? Path.Combine(runtime, "funion-proxies")
        : Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".funion-proxies");

    public static string NetworkOf(NetworkAnchor anchor) => Id32.Sha256(
        [.. anchor.Authorities.Select(authority => authority.IdentityKey).OrderBy(Convert.ToHexString, StringComparer.Ordinal).SelectMany(key => key)])
        .ToHex()[..24];

    /// <summary>A free path for this process, or null if the folder cannot be made private or its path is too long for a socket.</summary>
    public static string? Reserve(string folder, NetworkAnchor anchor)
    {
        string path = Path.Combine(folder, $"{NetworkOf(anchor)}.{Environment.ProcessId}");
        try
        {
            if (!Path.IsPathRooted(path) || Encoding.UTF8.GetByteCount(path) > MaxPathBytes)
            {
                return null;
            }

            _ = OperatingSystem.IsWindows() ? Directory.CreateDirectory(folder) : Directory.CreateDirectory(folder, OwnerOnly);
            File.Delete(path);
            return IsPrivate(folder) ? path : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Sockets by network. A proxy that was killed leaves one that nobody answers.</summary>
    public static IEnumerable<(string Network, string Path)> List(string folder) => Path.IsPathRooted(folder) && IsPrivate(folder)
        ? Directory.GetFiles(folder).Where(path => Encoding.UTF8.GetByteCount(path) <= MaxPathBytes).Select(path => (Path.GetFileNameWithoutExtension(path), path))
        : [];

    public static void Remove(string? path)
    {
        try
        {
            if (path is not null)
            {
                File.Delete(path);
                Directory.Delete(Path.GetDirectoryName(path)!);
            }
        }
        catch (IOException)
        {
            // Another proxy's socket is still in the folder.
        }
    }

    private static bool IsPrivate(string folder) => Directory.Exists(folder) && (OperatingSystem.IsWindows() || File.GetUnixFileMode(folder) == OwnerOnly);
}
