using System.Net;
using System.Net.Sockets;
using Funion.Client;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Funion.Proxy;

/// <summary>The proxy's web server. It reads no settings from its surroundings and logs nothing.</summary>
internal sealed class ProxyServer : IAsyncDisposable
{
    public const int MaxConnections = 1024;

    private readonly WebApplication _app;
    private readonly JobTable _jobs;
    private readonly ProxyOptions _options;

    private ProxyServer(FunionClient client, ProxyOptions options)
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.Services.AddSingleton<IHostLifetime, OwnersLifetime>();
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(2));
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => Listen(kestrel, options));
        (_app, _jobs, _options) = (builder.Build(), new(client.Session, options.Time), options);
        _app.Run(new Router(client, _jobs, options).HandleAsync);
    }

    /// <summary>Of the page, as this machine reaches it.</summary>
    public Uri Url { get; private set; } = null!;

    /// <param name="client">Stays the caller's to dispose.</param>
    /// <param name="options">Where to listen and whom to admit.</param>
    /// <param name="cancellation">Gives up starting.</param>
    public static async Task<ProxyServer> StartAsync(FunionClient client, ProxyOptions options, CancellationToken cancellation)
    {
        options.Check();
        ProxyServer server = new(client, options);
        try
        {
            await server._app.StartAsync(cancellation);
            bool everywhere = options.Address.Equals(IPAddress.Any) || options.Address.Equals(IPAddress.IPv6Any);
            server.Url = new($"http://{new IPEndPoint(everywhere ? IPAddress.Loopback : options.Address, new Uri(server._app.Urls.First()).Port)}/");
            return server;
        }
        catch (Exception error)
        {
            await server.DisposeAsync();
            if (error is IOException or SocketException)
            {
                throw CannotListen(options, error.InnerException ?? error);
            }

            throw;
        }
    }

    /// <summary>Refuses what <see cref="StartAsync"/> would, for a caller that has slow work to do first.</summary>
    public static void CheckCanListen(ProxyOptions options)
    {
        options.Check();
        try
        {
            using TcpListener probe = new(options.Address, options.Port);
            probe.Start();
        }
        catch (SocketException error)
        {
            throw CannotListen(options, error);
        }
    }

    public async ValueTask DisposeAsync()
    {
        _jobs.Dispose();
        await _app.StopAsync();
        await _app.DisposeAsync();
        ProxySocket.Remove(_options.SocketPath);
    }

    private static void Listen(KestrelServerOptions kestrel, ProxyOptions options)
    {
        kestrel.AddServerHeader = false;
        kestrel.Limits.MaxConcurrentConnections = MaxConnections;
        if (options.Address.Equals(IPAddress.Loopback) && options.Port != 0)
        {
            // Both families, or another program could take the one that a caller's "localhost" tries first.
            kestrel.ListenLocalhost(options.Port);
        }
        else
        {
            kestrel.Listen(options.Address, options.Port);
        }

        if (options.SocketPath is { } path)
        {
            kestrel.ListenUnixSocket(path);
        }
    }

    private static FunionException CannotListen(ProxyOptions options, Exception cause) => new(
        FunionError.InvalidInput,
        cause is AddressInUseException or SocketException { SocketErrorCode: SocketError.AddressAlreadyInUse }
            ? $"Port {options.Port} is in use. Stop what listens there, or choose another with --port."
            : $"Cannot listen on {new IPEndPoint(options.Address, options.Port)}: {cause.Message.TrimEnd('.')}. Choose another address or port.",
        cause);

    /// <summary>The default lifetime would take Ctrl-C from the program that owns the server.</summary>
    private sealed class OwnersLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
