using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.Http;

namespace Funion.Inference.Tests;

/// <summary>The hub as its docs describe it, holding acme/tiny: large files redirect to a second server.</summary>
internal sealed class FakeHub : IDisposable
{
    private readonly LoopbackServer hub, content;

    public FakeHub()
    {
        content = new(context => Logged(context, "content", () => Send(context, context.Request.Path.Value[1..])));
        hub = new(context => Logged(context, "hub", () => Answer(context)));
    }

    public Uri Address => hub.Address;

    public string Commit { get; set; } = new('a', 40);

    public Dictionary<string, byte[]> Files { get; } = [];

    public ConcurrentQueue<(string Server, string Path, string Token, string Range)> Requests { get; } = [];

    /// <summary>Returns true if it has answered in the server's place.</summary>
    public Func<HttpContext, Task<bool>> Interfere { get; set; } = _ => Task.FromResult(false);

    public Func<string, string> EditListing { get; set; } = listing => listing;

    public string GateToken { get; set; }

    public bool Resumes { get; set; } = true;

#pragma warning disable CA5350 // Git names its blobs by SHA-1.
    public static string BlobId(byte[] bytes) => Convert.ToHexStringLower(SHA1.HashData([.. Encoding.ASCII.GetBytes($"blob {bytes.Length}\0"), .. bytes]));
#pragma warning restore CA5350

    public static string Sha256(byte[] bytes) => Convert.ToHexStringLower(SHA256.HashData(bytes));

    public void Dispose()
    {
        hub.Dispose();
        content.Dispose();
    }

    private static bool IsLarge(string name) => name.EndsWith(".safetensors", StringComparison.Ordinal);

    private static Task Refuse(HttpContext context, int status, string code)
    {
        context.Response.StatusCode = status;
        context.Response.Headers["X-Error-Code"] = code;
        return Task.CompletedTask;
    }

    private async Task Logged(HttpContext context, string server, Func<Task> answer)
    {
        Requests.Enqueue((server, context.Request.Path, context.Request.Headers.Authorization, context.Request.Headers.Range));
        if (!await Interfere(context))
        {
            await answer();
        }
    }

    private Task Answer(HttpContext context)
    {
        switch (context.Request.Path.Value.Split('/'))
        {
            case ["", "api", "models", "acme", "tiny", "revision", var revision] when context.Request.Query["blobs"] == "true":
                return revision == "main" || revision == Commit ? context.Response.WriteAsync(EditListing(Listing())) : Refuse(context, 404, "RevisionNotFound");
            case ["", "acme", "tiny", "resolve", ..] when GateToken is not null && context.Request.Headers.Authorization != $"Bearer {GateToken}":
                return Refuse(context, 401, "GatedRepo");
            case ["", "acme", "tiny", "resolve", var commit, var name] when commit == Commit:
                context.Response.Redirect(IsLarge(name) ? $"{content.Address}{name}" : $"/api/resolve-cache/{name}");
                return Task.CompletedTask;
            case ["", "api", "resolve-cache", var name]:
                return Send(context, name);
            default:
                return Refuse(context, 401, null);
        }
    }

    private string Listing() => JsonSerializer.Serialize(new
    {
        sha = Commit,
        gated = GateToken is null ? (object)false : "manual",
        siblings = Files.Select(file => new
        {
            rfilename = file.Key,
            blobId = IsLarge(file.Key) ? new string('0', 40) : BlobId(file.Value),
            size = file.Value.Length,
            lfs = IsLarge(file.Key) ? new { sha256 = Sha256(file.Value), size = file.Value.Length, pointerSize = 134 } : null,
        }),
    });

    private async Task Send(HttpContext context, string name)
    {
        var bytes = Files[name];
        var from = Resumes ? (int)(context.Request.GetTypedHeaders().Range?.Ranges.Single().From ?? 0) : 0;
        if (from > 0)
        {
            context.Response.StatusCode = 206;
            context.Response.Headers.ContentRange = $"bytes {from}-{bytes.Length - 1}/{bytes.Length}";
        }

        await context.Response.Body.WriteAsync(bytes.AsMemory(from));
    }
}
