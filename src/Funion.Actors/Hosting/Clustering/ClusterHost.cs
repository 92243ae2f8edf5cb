using Akka;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Akka.Cluster.Tools.Singleton;
using Akka.Configuration;
using Akka.DistributedData;
using Akka.Persistence.Sql;
using Akka.Remote.Transport.DotNetty;
using Funion.Crypto;
using Microsoft.Extensions.Logging;
using static Funion.Actors.Hocon;

namespace Funion.Actors;

/// <summary>Why a process's actor system ended.</summary>
internal enum ClusterEnd
{
    /// <summary>It was asked to leave its cluster, here or by another member.</summary>
    Left,

    /// <summary>An operator or the split-brain resolver put it out.</summary>
    Downed,

    /// <summary>A TLS handshake with another member failed, on which Akka.Remote ends the system that dialled.</summary>
    HandshakeFailed,

    /// <summary>It is a worker, and the last process of its node has gone. One that comes back founds a new cluster.</summary>
    Abandoned,

    /// <summary>It stopped for no reason that Akka gave.</summary>
    Failed,
}

/// <summary>One process's actor system, as a member of its operator's cluster.</summary>
internal sealed class ClusterHost : IAsyncDisposable
{
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(60);

    private static readonly Lazy<string> FixedSettings = new(() =>
    {
        using StreamReader reader = new(typeof(ClusterHost).Assembly.GetManifestResourceStream("cluster.conf")!);
        return reader.ReadToEnd();
    });

    private readonly TaskCompletionSource<ClusterEnd> _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ClusterOptions _options;
    private readonly JournalDatabase? _database;
    private volatile bool _leaving;

    /// <summary>Binds the port. The process is no member until <see cref="JoinAsync"/> completes.</summary>
    public ClusterHost(ClusterOptions options, ClusterCertificates certificates, JournalDatabase? database, ILogger log)
    {
        (_options, _database) = (options, database);
        DotNettySslSetup tls = new(
            certificates.Own, suppressValidation: false, requireMutualAuthentication: true, validateCertificateHostname: false,
            (peer, _, _, _, _) => certificates.Trusts(peer));
        System = ActorSystem.Create(
            ClusterOptions.SystemName,
            ActorSystemSetup.Create(BootstrapSetup.Create().WithConfig(Settings(options, database)), tls, new AkkaLogBridge.Target(log)));
        Cluster = Cluster.Get(System);
        Joiner = new(System, options);
        CoordinatedShutdown.Get(System).AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "drain", BeforeShutdownAsync);
        System.WhenTerminated.ContinueWith(_ => End(ClusterEnd.Failed), TaskScheduler.Default);
    }

    public ActorSystem System { get; }

    public Cluster Cluster { get; }

    public ClusterJoiner Joiner { get; }

    /// <summary>Runs before the process hands its shards over and leaves.</summary>
    public Func<Task> Drain { get; set; } = () => Task.CompletedTask;

    /// <summary>Completes when the system has left, or as soon as it begins to die. The node must then stop or restart.</summary>
    public Task<ClusterEnd> Ended => _ended.Task;

    /// <summary>Where the node's processes take links. One that is leaving or down is left out, unless it is this one.</summary>
    public IReadOnlyList<string> LinkAddresses() =>
    [
        .. Cluster.State.Members.Where(member => member.Status == MemberStatus.Up).SelectMany(member => member.Roles).Union(_options.Roles)
            .Where(role => role.StartsWith(ClusterOptions.LinkRolePrefix, StringComparison.Ordinal))
            .Select(role => role[ClusterOptions.LinkRolePrefix.Length..]),
    ];

    public SqlJournals JournalsOf(Id32 node) => new(System, _database, node);

    /// <summary>False if the system ended first.</summary>
    public async Task<bool> JoinAsync(CancellationToken cancellation)
    {
        using CancellationTokenSource joining = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Task joined = Joiner.JoinAsync(joining.Token);
        if (await Task.WhenAny(joined, Ended) != joined)
        {
            await joining.CancelAsync();
            return false;
        }

        await joined;
        Action<ClusterEnd> ended = End;
        System.ActorOf(Props.Create(() => new MemberRecorder(_options.MembersFile, ended)), MemberRecorder.Name);
        return true;
    }

    /// <summary>Drains, hands shards and singletons over, and leaves.</summary>
    public async Task LeaveAsync()
    {
        if (Cluster.State.Members.Count > 1)
        {
            await Task.WhenAny(CoordinatedShutdown.Get(System).Run(CoordinatedShutdown.ClusterLeavingReason.Instance), Ended);
        }
        else
        {
            await Drain();
            _ended.TrySetResult(ClusterEnd.Left);
        }
    }

    /// <summary>Ends the system at once, and frees its port.</summary>
    public async ValueTask DisposeAsync()
    {
        _ended.TrySetResult(ClusterEnd.Failed);
        await System.Terminate().WaitAsync(StopTime);
        _database?.Release();
    }

    private static Config Settings(ClusterOptions options, JournalDatabase? database)
    {
        string own = $$"""
            akka.remote.dot-netty.tcp {
              hostname = {{Quote(options.Host)}}
              port = {{options.Port}}
              public-hostname = {{Quote(options.PublicHost ?? options.Host)}}
              public-port = {{options.PublicPort ?? 0}}
            }
            akka.cluster {
              roles = [{{string.Join(", ", options.Roles.Select(Quote))}}]
              failure-detector.acceptable-heartbeat-pause = {{(long)options.HeartbeatPause.TotalMilliseconds}}ms
              split-brain-resolver.stable-after = {{(long)options.StableAfter.TotalMilliseconds}}ms
            }
            petabridge.cmd { host = "127.0.0.1", port = {{options.PbmPort ?? 0}} }
            akka.persistence.journal.sql {
              provider-name = {{Quote(database?.Provider ?? "")}}
              connection-string = {{Quote(database?.ConnectionString ?? "")}}
            }
            """;
        Config settings = ConfigurationFactory.ParseString($"{FixedSettings.Value}\n{own}")
            .WithFallback(ClusterSharding.DefaultConfig())
            .WithFallback(ClusterSingleton.DefaultConfig())
            .WithFallback(DistributedData.DefaultConfig());
        return database is null ? settings : settings.WithFallback(SqlPersistence.DefaultConfiguration);
    }

    private void End(ClusterEnd end) => _ended.TrySetResult(_leaving ? ClusterEnd.Left : end);

    private async Task<Done> BeforeShutdownAsync()
    {
        CoordinatedShutdown.Reason? reason = CoordinatedShutdown.Get(System).ShutdownReason;
        if (reason is CoordinatedShutdown.ClusterLeavingReason)
        {
            _leaving = true;
            await Drain();
        }
        else
        {
            _ended.TrySetResult(
                reason is CoordinatedShutdown.ClusterDowningReason ? ClusterEnd.Downed
                : reason?.GetType().Name == "TlsHandshakeFailureReason" ? ClusterEnd.HandshakeFailed
                : ClusterEnd.Failed);
        }

        return Done.Instance;
    }
}
