using System.Net;
using System.Net.Sockets;
using System.Text;
using Funion.Client;

namespace Funion.Proxy.Tests;

public class AccessTests : ProxyTest
{
    [Theory]
    [InlineData("HTTP/1.1\r\nHost: localhost:PORT", 200)]
    [InlineData("HTTP/1.1\r\nHost: [::1]:PORT", 200)]
    [InlineData("HTTP/1.1\r\nHost: Box.Example:PORT", 200)]
    [InlineData("HTTP/1.1\r\nHost: other.example:PORT", 403)]
    [InlineData("HTTP/1.1\r\nHost: localhost.other.example:PORT", 403)]
    [InlineData("HTTP/1.1\r\nHost: localhost:1", 403)]
    [InlineData("HTTP/1.1\r\nHost: ", 403)]
    [InlineData("HTTP/1.0", 403)]
    public async Task The_host_must_be_on_the_list(string head, int status)
    {
        await RestartAsync(new() { AllowedHosts = ["box.example"] });
        using var socket = new TcpClient();
        await socket.ConnectAsync(IPAddress.Loopback, Server.Url.Port);
        await socket.GetStream().WriteAsync(Encoding.ASCII.GetBytes($"GET /v1/models {head.Replace("PORT", $"{Server.Url.Port}")}\r\n\r\n"));
        Assert.StartsWith($"HTTP/1.1 {status}", await new StreamReader(socket.GetStream()).ReadLineAsync());
    }

    [Theory]
    [InlineData("Origin", "https://other.example")]
    [InlineData("Origin", "http://127.0.0.1:1")]
    [InlineData("Origin", "null")]
    [InlineData("Sec-Fetch-Site", "cross-site")]
    public async Task Another_origin_is_refused_with_the_name_of_the_setting(string header, string value)
    {
        Http.DefaultRequestHeaders.Add(header, value);
        var response = await PostAsync(Hi);
        Assert.Contains("--allow-origin", (await ErrorAsync(response, 403)).Text("message"));
        Assert.False(response.Headers.Contains("Access-Control-Allow-Origin"));
        Assert.Empty(Session.Jobs);
    }

    [Fact]
    public async Task An_allowed_origin_passes_its_preflight_without_the_key()
    {
        await RestartAsync(new() { AllowedOrigins = ["http://localhost:3000/"], Key = Key });
        Http.DefaultRequestHeaders.Add("Origin", "http://localhost:3000");
        Http.DefaultRequestHeaders.Add("Access-Control-Request-Headers", "authorization");

        var response = await Http.SendAsync(new(HttpMethod.Options, "v1/chat/completions"));
        Assert.Equal(HttpStatusCode.NoContent, response.StatusCode);
        Assert.Equal(["http://localhost:3000"], response.Headers.GetValues("Access-Control-Allow-Origin"));
        Assert.Equal(["authorization"], response.Headers.GetValues("Access-Control-Allow-Headers"));
    }

    [Fact]
    public async Task A_key_guards_everything_but_the_pages_files()
    {
        await RestartAsync(new() { Key = Key });
        Assert.StartsWith("default-src 'none'", (await Http.GetAsync("/")).EnsureSuccessStatusCode().Headers.GetValues("Content-Security-Policy").Single());
        await ErrorAsync(await Http.GetAsync(LocalEndpoints.StatusPath), 401);
        await ErrorAsync(await PostAsync(Hi, LocalEndpoints.JobsPath), 401);

        Http.DefaultRequestHeaders.Authorization = new("Bearer", Key[..^1]);
        await ErrorAsync(await PostAsync(Hi), 401);
        Http.DefaultRequestHeaders.Authorization = new("Bearer", Key);
        await ChoiceAsync(Hi);
    }

    [Fact]
    public void Settings_that_would_open_the_proxy_are_refused()
    {
        static string Fault(ProxyOptions options) => Assert.Throws<FunionException>(options.Check).Message;

        Assert.Contains("needs a key", Fault(new() { Address = IPAddress.Any }));
        Assert.Contains("16 or more", Fault(new() { Address = IPAddress.Any, Key = "" }));
        Assert.Contains("--allow-origin", Fault(new() { AllowedOrigins = ["*"] }));
        Assert.Contains("--allow-host", Fault(new() { AllowedHosts = [""] }));
    }

    [Fact]
    public async Task A_port_in_use_is_named()
    {
        var error = await Assert.ThrowsAsync<FunionException>(() => ProxyServer.StartAsync(new(Session), new() { Port = Server.Url.Port }, default));
        Assert.Contains($"Port {Server.Url.Port} is in use", error.Message);
    }
}
