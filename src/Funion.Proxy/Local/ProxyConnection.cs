using System.Net.ServerSentEvents;
using System.Net.Sockets;
using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Proxy;

/// <summary>A command's end of <see cref="ProxySocket"/>.</summary>
internal sealed class ProxyConnection : IDisposable
{
    /// <summary>A proxy reports ten times a second once it has tokenized the prompt, so this much silence means that it hangs.</summary>
    private static readonly TimeSpan MaxSilence = TimeSpan.FromSeconds(60);

    private readonly HttpClient _http;

    private ProxyConnection(string path) =>
        _http = new(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false, ConnectCallback = (_, stop) => OpenAsync(path, stop) });

    /// <param name="folder">Where this user's proxies listen.</param>
    /// <param name="network">Null takes the one network that has a proxy.</param>
    /// <param name="cancellation">Gives up looking.</param>
    public static async Task<ProxyConnection?> FindAsync(string folder, NetworkAnchor? network, CancellationToken cancellation)
    {
        Dictionary<string, string> live = [];
        foreach ((string name, string path) in ProxySocket.List(folder).Where(one => network is null || one.Network == ProxySocket.NetworkOf(network)))
        {
            try
            {
                await using Stream probe = await OpenAsync(path, cancellation);
                live[name] = path;
            }
            catch (SocketException)
            {
                // Left by a proxy that was killed.
            }
        }

        return live.Count > 1
            ? throw new FunionException(FunionError.InvalidInput, "Proxies of several networks are running. Name one network with --config.")
            : live.Values.Select(path => new ProxyConnection(path)).FirstOrDefault();
    }

    /// <summary>Runs a job as <see cref="LocalEndpoints.Run"/> takes it, and returns its <see cref="ResultJson"/>.</summary>
    public async Task<JsonObject> RunAsync(JsonObject job, Action<string> warn, IProgress<JobProgress> progress, CancellationToken cancellation)
    {
        using CancellationTokenSource silence = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        silence.CancelAfter(MaxSilence);
        try
        {
            using HttpRequestMessage request = new(HttpMethod.Post, $"http://localhost/{LocalEndpoints.JobsPath}") { Content = new StringContent(job.ToJsonString()) };
            using HttpResponseMessage response = await _http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, silence.Token);
            if (!response.IsSuccessStatusCode)
            {
                throw Failure(JsonElement.Parse(await response.Content.ReadAsStringAsync(silence.Token)));
            }

            await foreach (SseItem<string> item in SseParser.Create(await response.Content.ReadAsStreamAsync(silence.Token)).EnumerateAsync(silence.Token))
            {
                silence.CancelAfter(MaxSilence);
                JsonElement json = JsonElement.Parse(item.Data);
                json.Items("warnings").ToList().ForEach(warning => warn(warning.GetString()!));
                if (json.Field("progress") is { } report)
                {
                    progress.Report(ProgressJson.Read(report));
                }
                else if (!json.Has("warnings"))
                {
                    return json.Field("result") is { } result ? JsonObject.Create(result)! : throw Failure(json);
                }
            }
        }
        catch (Exception error) when (error is HttpRequestException or IOException or JsonException or OperationCanceledException)
        {
            cancellation.ThrowIfCancellationRequested();
        }

        throw new FunionException(FunionError.Unavailable, "The proxy stopped answering. Start it again, then ask again.");
    }

    public void Dispose() => _http.Dispose();

    private static FunionException Failure(JsonElement json) => new(FunionError.JobFailed, json.GetProperty("error").Text("message")!);

    private static async ValueTask<Stream> OpenAsync(string path, CancellationToken cancellation)
    {
        Socket socket = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        try
        {
            await socket.ConnectAsync(new UnixDomainSocketEndPoint(path), cancellation);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }
}
