using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Cluster;
using Funion.Actors;
using Microsoft.Extensions.Logging;

namespace Funion.Network.Tests;

/// <summary>Real cluster members on loopback, under one private authority, with one log between them.</summary>
internal sealed class Members : IAsyncDisposable, ILogger
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);

    private readonly CertificatePem _authority = ClusterCertificates.CreateAuthority();
    private readonly List<ClusterHost> _hosts = [];

    public ConcurrentQueue<string> Lines { get; } = new();

    public static async Task Until(Func<Task<bool>> condition)
    {
        using var deadline = new CancellationTokenSource(Patience);
        while (!await condition())
        {
            await Task.Delay(50, deadline.Token);
        }
    }

    public static Task Until(Func<bool> condition) => Until(() => Task.FromResult(condition()));

    public static int Up(ClusterHost host) => host.Cluster.State.Members.Count(member => member.Status == MemberStatus.Up);

    public ClusterCertificates Certificates() => ClusterCertificates.From(_authority.Certificate, ClusterCertificates.Issue(_authority));

    /// <summary>Trusts this cluster, but shows another's certificate.</summary>
    public ClusterCertificates Impostor() =>
        ClusterCertificates.From(_authority.Certificate, ClusterCertificates.Issue(ClusterCertificates.CreateAuthority()));

    public ClusterHost Start(ClusterOptions options, ClusterCertificates certificates = null, JournalDatabase database = null)
    {
        _hosts.Add(new ClusterHost(options, certificates ?? Certificates(), database, this));
        return _hosts[^1];
    }

    public async Task<ClusterHost> Join(ClusterOptions options = null, ClusterHost seed = null, JournalDatabase database = null)
    {
        Address[] seeds = seed is null ? [] : [seed.Cluster.SelfAddress];
        var host = Start((options ?? new()) with { Seeds = seeds }, database: database);
        Assert.True(await host.JoinAsync(default).WaitAsync(Patience));
        return host;
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(_hosts.Select(host => host.DisposeAsync().AsTask()));

    IDisposable ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter) =>
        Lines.Enqueue(formatter(state, exception));
}
