using System.Net;
using Funion.Client;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Funion.Node;

/// <summary>Health checks and Prometheus metrics over HTTP. It can change nothing, and shows only what the status does.</summary>
internal static class MonitoringServer
{
    public static async Task<IAsyncDisposable> StartAsync(IPEndPoint address, Func<NodeStatus> status)
    {
        // The empty builder reads no environment, which could otherwise add an address to listen on.
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.Services.AddSingleton<IHostLifetime, NoSignals>();
        builder.WebHost.UseKestrelCore().ConfigureKestrel(server =>
        {
            server.AddServerHeader = false;
            server.Limits.MaxConcurrentConnections = 32;
            server.Limits.MaxRequestBodySize = 0;
            server.Listen(address);
        });
        WebApplication app = builder.Build();
        app.Run(context =>
        {
            (context.Response.StatusCode, string text) = Answer(context.Request.Path.Value, status());
            context.Response.ContentType = "text/plain; version=0.0.4; charset=utf-8";
            context.Response.Headers.XContentTypeOptions = "nosniff";
            return context.Response.WriteAsync(text + "\n");
        });
        await app.StartAsync();
        return app;
    }

    private static (int Status, string Text) Answer(string? path, NodeStatus status) => path switch
    {
        "/metrics" => (200, string.Join('\n', Metrics(status))),
        "/health/live" => (status.State == NodeState.Restarting ? 503 : 200, Spelling.Hyphenate(status.State)),
        "/health/ready" => status.Ready ? (200, "ready") : (503, status.Reason ?? "not ready"),
        _ => (404, "Try /metrics, /health/live or /health/ready."),
    };

    private static IEnumerable<string> Metrics(NodeStatus status)
    {
        (string Name, long Value)[] values =
        [
            ("ready", status.Ready ? 1 : 0),
            ("in_directory", status.InDirectory ? 1 : 0),
            ("directory_epoch", (long)(status.Epoch ?? 0)),
            ("directory_nodes", status.DirectoryNodes),
            ("cluster_members", status.ClusterMembers),
            ("warnings", status.Warnings.Count),
            ("restarts_total", status.Restarts),
            .. status.Counters.Select(counter => ($"{counter.Key}_total", counter.Value)),
        ];
        return values.Select(metric =>
            $"# TYPE funion_{metric.Name} {(metric.Name.EndsWith("_total", StringComparison.Ordinal) ? "counter" : "gauge")}\n" +
            $"funion_{metric.Name}{{node=\"{status.Name}\",role=\"{Spelling.Hyphenate(status.Role)}\"}} {metric.Value}");
    }

    /// <summary>The command decides what a signal does.</summary>
    private sealed class NoSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
