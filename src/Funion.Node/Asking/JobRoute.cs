using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Proxy;

namespace Funion.Node;

/// <summary>How <c>ask</c> and <c>infer</c> reach a network: through a proxy that is already online, or else by going online.</summary>
internal static class JobRoute
{
    public static async Task<JsonObject> RunAsync(ICommandJob job, string? config, CancellationToken stop)
    {
        ClientSettings? settings = config is null ? null : ClientSettings.Load(config);
        using ProxyConnection? proxy = await ProxyConnection.FindAsync(ProxySocket.DefaultFolder, settings?.Anchor, stop);
        if (proxy is not null)
        {
            return await EchoDisplay.ShowAsync(display => proxy.RunAsync(job.ToJson(), display.Warn, display, stop));
        }

        using FunionClient client = await FunionClient.ConnectAsync(
            settings ?? throw new FunionException(
                FunionError.InvalidInput, "No proxy is running. Give the network's client.conf with --config, or try 'funion demo'."),
            stop);
        Console.Error.WriteLine("Connecting only to ask shows an observer when you asked. Keep 'funion proxy' running to hide that.");
        return await EchoDisplay.ShowAsync(display =>
        {
            client.Warnings.ToList().ForEach(display.Warn);
            return job.RunAsync(client, display, stop);
        });
    }
}
