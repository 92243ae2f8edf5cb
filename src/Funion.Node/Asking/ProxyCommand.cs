using System.CommandLine;
using System.Net;
using Funion.Client;
using Funion.Protocol;
using Funion.Proxy;

namespace Funion.Node;

internal static class ProxyCommand
{
    private static readonly TimeSpan WatchEvery = TimeSpan.FromSeconds(1);

    public static Command Create()
    {
        Option<string> config = Flags.Config();
        config.Required = true;
        Command command = new("proxy", "Stay online with cover traffic, and serve an OpenAI-compatible API and a chat page.") { config };
        ProxyFlags flags = new(command);
        command.SetAction(async (parsed, stop) =>
        {
            ClientSettings settings = ClientSettings.Load(parsed.GetRequiredValue(config));
            ProxyOptions options = flags.Read(parsed);
            using FunionClient client = await FunionClient.ConnectAsync(settings, stop);
            if (client.Session.Status.Directory is { } directory)
            {
                Console.Error.WriteLine($"Staying online costs {LocalEndpoints.BytesPerDay(directory.Parameters) / 1e9:0.0} GB a day each way.");
            }

            await ServeAsync(client, settings.Anchor, options, stop);
        });
        return command;
    }

    /// <summary>Prints the URL when ready, then each change of gateway and each new warning, until it is stopped.</summary>
    public static async Task ServeAsync(FunionClient client, NetworkAnchor network, ProxyOptions options, CancellationToken stop)
    {
        options = options with { SocketPath = ProxySocket.Reserve(ProxySocket.DefaultFolder, network) };
        if (options.SocketPath is null)
        {
            Console.Error.WriteLine(EchoDisplay.Warning(
                $"'funion ask' will not find this proxy: {ProxySocket.DefaultFolder} is not private, or too long for a socket. Set XDG_RUNTIME_DIR."));
        }

        if (!IPAddress.IsLoopback(options.Address))
        {
            Console.Error.WriteLine(EchoDisplay.Warning("Prompts and the key reach this proxy unencrypted. Use a private network or a tunnel."));
        }

        await using ProxyServer server = await ProxyServer.StartAsync(client, options, stop);
        Console.Out.WriteLine($"Ready. The page is {server.Url} and the base URL for OpenAI clients is {server.Url}v1");
        for (string[] shown = []; !stop.IsCancellationRequested;)
        {
            string[] now =
            [
                client.Session.Status.Gateway is { } gateway ? $"Online through {CommandRunner.Printable(gateway)}." : "Reconnecting.",
                .. client.Warnings.Select(EchoDisplay.Warning),
            ];
            now.Except(shown).ToList().ForEach(Console.Error.WriteLine);
            shown = now;
            await Task.Delay(WatchEvery, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
