using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Funion.Inference.Tests;

internal sealed class LoopbackServer : IDisposable
{
    private readonly WebApplication app;

    public LoopbackServer(RequestDelegate answer)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        app = builder.Build();
        app.Run(answer);
        Task.Run(() => app.StartAsync()).GetAwaiter().GetResult();
        Address = new(app.Urls.Single());
    }

    public Uri Address { get; }

    public void Dispose() => Task.Run(() => app.DisposeAsync().AsTask()).GetAwaiter().GetResult();
}
