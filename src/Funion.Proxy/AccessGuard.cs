using System.Net;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;

namespace Funion.Proxy;

/// <summary>
/// Who may call. Any site that the user visits can make their browser call loopback, directly or by pointing its own name there,
/// so both the origin and the host must be known.
/// </summary>
internal sealed class AccessGuard(ProxyOptions options)
{
    /// <summary>Whether the call came through <see cref="ProxySocket"/>, which only this user's programs can open.</summary>
    public static bool IsOwner(HttpContext http) => http.Connection.LocalIpAddress is null;

    public void CheckHostAndOrigin(HttpContext http)
    {
        IHeaderDictionary headers = http.Request.Headers;
        if (IsOwner(http))
        {
            return;
        }

        string host = headers.Host.ToString();
        if (!Hosts(http.Connection.LocalPort).Contains(host, StringComparer.OrdinalIgnoreCase))
        {
            throw new ApiError(403, "host_not_allowed", "The Host header is not on the proxy's list. Use 127.0.0.1, or add the name with --allow-host.");
        }

        string? origin = headers.Origin;
        if (options.AllowedOrigins.Any(allowed => allowed.TrimEnd('/').Equals(origin, StringComparison.OrdinalIgnoreCase)))
        {
            IHeaderDictionary answer = http.Response.Headers;
            answer.AccessControlAllowOrigin = origin;
            answer.AccessControlAllowMethods = "GET, POST";
            answer.AccessControlAllowHeaders = headers.AccessControlRequestHeaders;
            answer.AccessControlExposeHeaders = "Retry-After";
        }
        else if (origin is null ? IsEmbeddedElsewhere(headers) : !origin.Equals($"http://{host}", StringComparison.OrdinalIgnoreCase))
        {
            throw new ApiError(403, "origin_not_allowed", "Pages of other origins may not call this proxy. Allow one with --allow-origin.");
        }
    }

    public void CheckKey(HttpContext http)
    {
        if (options.Key is not { } key || IsOwner(http))
        {
            return;
        }

        string given = http.Request.Headers.Authorization.ToString();
        given = given.StartsWith("Bearer ", StringComparison.OrdinalIgnoreCase) ? given["Bearer ".Length..].Trim() : "";
        if (!CryptographicOperations.FixedTimeEquals(Digest(given), Digest(key)))
        {
            http.Response.Headers.WWWAuthenticate = "Bearer";
            throw new ApiError(401, "invalid_api_key", "The API key is missing or wrong. Give the key that the proxy was started with.");
        }
    }

    private static byte[] Digest(string key) => SHA256.HashData(Encoding.UTF8.GetBytes(key));

    /// <summary>An image or script tag sends no origin.</summary>
    private static bool IsEmbeddedElsewhere(IHeaderDictionary headers) =>
        headers["Sec-Fetch-Site"].ToString() is "cross-site" or "same-site" && headers["Sec-Fetch-Dest"] != "document";

    private IEnumerable<string> Hosts(int port)
    {
        string own = options.Address.AddressFamily == IPAddress.IPv6Any.AddressFamily ? $"[{options.Address}]" : $"{options.Address}";
        string[] names = own is "0.0.0.0" or "[::]" ? ["localhost", "127.0.0.1", "[::1]"] : ["localhost", "127.0.0.1", "[::1]", own];
        return names.Concat(options.AllowedHosts).Select(name => $"{name}:{port}").Concat(options.AllowedHosts).Concat(port == 80 ? names : []);
    }
}
