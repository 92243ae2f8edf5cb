using System.CommandLine;
using System.Net;
using Funion.Protocol;
using Funion.Proxy;

namespace Funion.Node;

/// <summary>The options that <c>proxy</c> and <c>demo --serve</c> share.</summary>
internal sealed class ProxyFlags
{
    private const int MaxKeyFileBytes = 4096;

    private readonly Option<int?> _port =
        Flags.Number("--port", "PORT", $"Where to listen: {ProxyOptions.DefaultPort} if left out, any free one if 0.", 0, IPEndPoint.MaxPort);

    private readonly Option<string> _listen =
        new("--listen") { Description = "An IP address other than 127.0.0.1. Beyond loopback it needs a key.", HelpName = "ADDRESS" };

    private readonly Option<string> _keyFile =
        new("--key-file") { Description = $"Holds the API key that callers must give. {ProxyOptions.KeyVariable} does the same.", HelpName = "FILE" };

    private readonly Option<string[]> _hosts =
        new("--allow-host") { Description = "Another name that callers use for this machine. May be repeated.", HelpName = "NAME" };

    private readonly Option<string[]> _origins =
        new("--allow-origin") { Description = "Another site whose pages may call the proxy. May be repeated.", HelpName = "ORIGIN" };

    public ProxyFlags(Command command) => Array.ForEach(Options, command.Add);

    public Option[] Options => [_port, _listen, _keyFile, _hosts, _origins];

    /// <summary>Also refuses a port that is taken, since going online is slow.</summary>
    public ProxyOptions Read(ParseResult parsed)
    {
        ProxyOptions options = new()
        {
            Port = parsed.GetValue(_port) ?? ProxyOptions.DefaultPort,
            Address = parsed.GetValue(_listen) is null or "localhost" ? IPAddress.Loopback
                : IPAddress.TryParse(parsed.GetValue(_listen), out IPAddress? address) ? address
                : throw new FunionException(FunionError.InvalidInput, "--listen takes an IP address, such as 127.0.0.1. --port takes the port."),
            Key = parsed.GetValue(_keyFile) is { } path
                ? TextFile.Read(path, MaxKeyFileBytes).Trim()
                : Environment.GetEnvironmentVariable(ProxyOptions.KeyVariable),
            AllowedHosts = parsed.GetValue(_hosts) ?? [],
            AllowedOrigins = parsed.GetValue(_origins) ?? [],
        };
        ProxyServer.CheckCanListen(options);
        return options;
    }
}
