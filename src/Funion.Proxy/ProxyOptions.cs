using System.Net;

namespace Funion.Proxy;

internal sealed record ProxyOptions
{
    public const int DefaultPort = 8089;
    public const int MinKeyLength = 16;
    public const string KeyVariable = "FUNION_PROXY_KEY";

    public IPAddress Address { get; init; } = IPAddress.Loopback;

    /// <summary>0 takes any free one.</summary>
    public int Port { get; init; } = DefaultPort;

    /// <summary>What callers must give as their API key. Null admits every program on this machine.</summary>
    public string? Key { get; init; }

    /// <summary>Values of the <c>Host</c> header besides the loopback names, with or without the port.</summary>
    public IReadOnlyList<string> AllowedHosts { get; init; } = [];

    /// <summary>Other sites whose pages may call the proxy.</summary>
    public IReadOnlyList<string> AllowedOrigins { get; init; } = [];

    /// <summary>Where <c>funion ask</c> finds this proxy. See <see cref="ProxySocket"/>.</summary>
    public string? SocketPath { get; init; }

    /// <summary>Shown before the session's own.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Between the empty chunks of a stream that waits.</summary>
    public TimeSpan KeepAlive { get; init; } = TimeSpan.FromSeconds(2);

    public TimeProvider Time { get; init; } = TimeProvider.System;

    public override string ToString() => nameof(ProxyOptions);

    public void Check()
    {
        string? fault = Port is < 0 or > ushort.MaxValue ? "--port must be from 0 to 65535. Choose another."
            : Key is null && !IPAddress.IsLoopback(Address)
                ? $"Listening on {Address} lets other machines in, so it needs a key. Set {KeyVariable} or give --key-file."
            : Key is not null && (Key.Length < MinKeyLength || !Key.All(letter => letter is > ' ' and <= '~'))
                ? $"The proxy's key must be {MinKeyLength} or more ASCII characters, without spaces. Choose another."
            : AllowedHosts.FirstOrDefault(host => !IsOrigin("http://" + host) || host.EndsWith('/')) is { } badHost
                ? $"--allow-host '{badHost}' is no host. Give one exact name, such as box.example or box.example:8089."
            : AllowedOrigins.FirstOrDefault(origin => !IsOrigin(origin)) is { } badOrigin
                ? $"--allow-origin '{badOrigin}' is no origin. Give one exact scheme and host, such as http://localhost:3000."
            : null;
        if (fault is not null)
        {
            throw new FunionException(FunionError.InvalidInput, fault);
        }
    }

    private static bool IsOrigin(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out Uri? uri) && uri is { Host.Length: > 0, PathAndQuery: "/", UserInfo: "", Fragment: "" } && !text.Contains('*');
}
