using Microsoft.AspNetCore.Http;

namespace Funion.Proxy;

/// <summary>A file of the page. These are part of the assembly and hold nothing private.</summary>
internal sealed class PageFile(string resource)
{
    private static readonly string[] Resources = typeof(PageFile).Assembly.GetManifestResourceNames();

    public static PageFile? Find(string path) => Resources.FirstOrDefault(name => name == $"page/{(path.Length == 0 ? "index.html" : path)}") is { } found
        ? new(found)
        : null;

    public async Task SendAsync(HttpResponse response)
    {
        await using Stream content = typeof(PageFile).Assembly.GetManifestResourceStream(resource)!;
        response.ContentLength = content.Length;
        response.ContentType = Path.GetExtension(resource) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".css" => "text/css; charset=utf-8",
            ".js" => "text/javascript; charset=utf-8",
            _ => "image/svg+xml",
        };
        await content.CopyToAsync(response.Body);
    }
}
