using System.ClientModel;
using System.ClientModel.Primitives;
using System.Net.ServerSentEvents;
using System.Text.Json;
using Funion.Client;
using OpenAI;

namespace Funion.Proxy.Tests;

/// <summary>A real proxy on a free loopback port, over a session that the test answers.</summary>
public abstract class ProxyTest : IAsyncLifetime
{
    protected const string Key = "a-key-of-sixteen-or-more";
    protected const string Hi = """ "messages": [{"role": "user", "content": "Hi"}] """;

    private protected FakeSession Session { get; } = new() { Answer = " one two three four" };

    private protected ProxyServer Server { get; private set; }

    protected HttpClient Http { get; private set; }

    public Task InitializeAsync() => RestartAsync(new());

    public async Task DisposeAsync()
    {
        Http?.Dispose();
        await (Server?.DisposeAsync() ?? default);
    }

    private protected async Task RestartAsync(ProxyOptions options)
    {
        await DisposeAsync();
        Server = await ProxyServer.StartAsync(new(Session), options with { Port = 0, KeepAlive = TimeSpan.FromMilliseconds(20) }, default);
        Http = new(new SocketsHttpHandler { UseProxy = false, MaxResponseDrainSize = 0 }) { BaseAddress = Server.Url };
    }

    protected static async Task<JsonElement> ReadAsync(HttpResponseMessage response, int status = 200)
    {
        string body = await response.Content.ReadAsStringAsync();
        Assert.True((int)response.StatusCode == status, $"{response.StatusCode}: {body}");
        return JsonElement.Parse(body);
    }

    protected static async Task<JsonElement> ErrorAsync(HttpResponseMessage response, int status) =>
        (await ReadAsync(response, status)).GetProperty("error");

    protected static async Task<IAsyncEnumerable<string>> EventsAsync(HttpResponseMessage response) =>
        SseParser.Create(await response.Content.ReadAsStreamAsync()).EnumerateAsync().Select(item => item.Data);

    protected static async Task UntilAsync(Func<bool> holds)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(60));
        while (!holds())
        {
            await Task.Delay(10, patience.Token);
        }
    }

    /// <summary>Returns when the headers have come.</summary>
    protected Task<HttpResponseMessage> PostAsync(string fields, string route = "v1/chat/completions") =>
        Http.SendAsync(new(HttpMethod.Post, route) { Content = new StringContent($"{{{fields}}}") }, HttpCompletionOption.ResponseHeadersRead);

    protected async Task<JsonElement> ChoiceAsync(string fields, string route = "v1/chat/completions") =>
        (await ReadAsync(await PostAsync(fields, route))).Items("choices").Single();

    protected OpenAIClient Sdk(string key = "unused") =>
        new(new ApiKeyCredential(key), new() { Endpoint = new(Server.Url, "v1"), RetryPolicy = new ClientRetryPolicy(0) });
}
