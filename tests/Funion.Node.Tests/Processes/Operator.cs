using System.Collections.Concurrent;
using System.Diagnostics;
using Funion.Client;
using Funion.Crypto;
using Funion.Node.Tests.Asking;
using Funion.Protocol;
using Xunit.Abstractions;

namespace Funion.Node.Tests;

/// <summary>Runs a testnet, and nodes beside it, with the commands and signals that an operator has. It leaves no process.</summary>
internal sealed class Operator(ITestOutputHelper output) : IAsyncDisposable
{
    public const string FastCounters = "funion.monitoring.interval = 10s";

    /// <summary>The fewest nodes that can store a box.</summary>
    public static readonly (ProcessRole, int)[] StorageOnly =
        [(ProcessRole.Authority, 1), (ProcessRole.Gateway, 1), (ProcessRole.Mix, 3), (ProcessRole.StorageCourier, 1), (ProcessRole.Replica, 2)];

    /// <summary>Little cover, and a window that a busy machine can keep.</summary>
    public static readonly NetworkParameters Slow = TestnetLayout.Parameters with { ComputeRate = 4, StorageLinkRate = 8, ServiceWindow = TimeSpan.FromSeconds(2) };

    private readonly Stopwatch _time = Stopwatch.StartNew();
    private readonly ConcurrentBag<TestnetNode> _added = [];

    public TempFolder Home { get; } = new();

    public string Folder => Home["net"];

    public IReadOnlyList<TestnetNode> Nodes { get; private set; } = [];

    public ClientSettings Client => ClientSettings.Load(Path.Combine(Folder, "client.conf"));

    /// <summary>Keeps the logs of a drill that failed.</summary>
    public bool Passed { get; set; }

    public TestnetNode this[string name] => Nodes.Single(node => node.Name == name);

    public static Id32 IdOf(TestnetNode node)
    {
        using var keys = node.Settings.Keys.ReadNode();
        return keys.Id;
    }

    public static void Configure(TestnetNode node, params string[] settings) => File.AppendAllLines(node.Settings.File, settings);

    public static async Task SignalAsync(TestnetNode node, string signal)
    {
        using var kill = Process.Start("sh", ["-c", $"kill -{signal} {node.Pid.Value}"]);
        await kill.WaitForExitAsync();
        await (signal is "KILL" or "TERM" ? ExitAsync(node) : Task.CompletedTask);
    }

    public static Task ExitAsync(TestnetNode node) => Waiting.Until($"{node.Name} has exited", () => node.Pid is null);

    public static Task StartAsync(TestnetNode node)
    {
        node.Start();
        return node.Until("is ready", status => status.Ready);
    }

    public void Note(string line) => output.WriteLine($"{_time.Elapsed.TotalSeconds,4:0} s  {line}");

    public async Task<string> FunionAsync(params string[] arguments) => (await Running.ToEndAsync(Home, arguments)).Succeeded();

    /// <summary>Lays out another network than the one that <see cref="UpAsync"/> would make.</summary>
    public void Write(NetworkParameters parameters, (ProcessRole, int)[] shape)
    {
        Nodes = Testnet.Create(Folder, () => TestnetLayout.Write(Folder, null, parameters, shape)).Nodes;
        Nodes.ToList().ForEach(node => Configure(node, FastCounters));
    }

    public async Task UpAsync()
    {
        await FunionAsync("testnet", "up", Folder);
        Nodes = Testnet.Open(Folder).Nodes;
        Note($"{Nodes.Count} processes are up.");
    }

    /// <summary>Makes a node beside the testnet, runs it and has it admitted. Returns when it is in the directory.</summary>
    public async Task<TestnetNode> JoinAsync(string role, string name)
    {
        await FunionAsync("init", role, name, "--network", Path.Combine(Folder, "network.conf"));
        var node = new TestnetNode(Home[name]);
        _added.Add(node);
        Configure(node, FastCounters);
        node.Start();
        await Task.WhenAll(Nodes.Where(other => other.Settings.Role == ProcessRole.Authority).Select(authority =>
            FunionAsync("authority", "admit", IdOf(node).ToHex(), "--role", role, "--config", authority.Settings.File)));
        await node.Until("is in the directory", status => status.InDirectory);
        return node;
    }

    public async ValueTask DisposeAsync()
    {
        var all = _added.Concat(Testnet.IsIn(Folder) ? Nodes.Concat(Testnet.Open(Folder).Nodes) : []).DistinctBy(node => node.Name).ToList();
        await Task.WhenAll(all.Select(node => node.StopAsync(TimeSpan.FromSeconds(20))));
        foreach (var node in all.Where(node => !Passed && File.Exists(node.Log)))
        {
            output.WriteLine(string.Join('\n', File.ReadLines(node.Log).TakeLast(40)));
        }

        Home.Dispose();
    }
}

/// <summary>A drill that takes too long for every run.</summary>
internal sealed class DrillFactAttribute : FactAttribute
{
    public DrillFactAttribute() => Skip = Environment.GetEnvironmentVariable("FUNION_DRILLS") == "1" ? null : "Set FUNION_DRILLS=1 to run the long drills.";
}

[CollectionDefinition(nameof(OneTestnetAtATime), DisableParallelization = true)]
public sealed class OneTestnetAtATime;
