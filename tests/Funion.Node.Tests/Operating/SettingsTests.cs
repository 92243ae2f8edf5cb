using System.CommandLine;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node.Tests;

/// <summary>A node's folder and file, as <c>init</c> writes them and as <c>run</c> reads them.</summary>
public sealed class SettingsTests : IDisposable
{
    private static readonly string Examples = Path.Combine(Needs.Repository, "hocon");

    private readonly TempFolder _home = new();

    public SettingsTests() => Assert.Equal("", Funion("init", "authority", _home["authority"]));

    public static TheoryData<string> ExampleFiles => [.. Directory.GetFiles(Examples, "*.conf").Select(Path.GetFileName)];

    private string Network => _home["authority/network.conf"];

    public void Dispose() => _home.Dispose();

    [Theory]
    [MemberData(nameof(ExampleFiles))]
    public void Every_example_loads_in_a_folder_of_its_role(string example)
    {
        var role = Enum.GetValues<ProcessRole>().Select(role => Spelling.Hyphenate(role)).Single(role => example.StartsWith(role, StringComparison.Ordinal));
        var file = role == "worker" ? Init(role, "--join", Init("compute-courier")) : Init(role);
        File.Copy(Path.Combine(Examples, example), file, overwrite: true);

        var settings = NodeSettings.Load(file);
        using var parts = new NodeParts(settings);

        Assert.Equal(role, Spelling.Hyphenate(settings.Role));
        Assert.All(settings.Listeners, listener => Assert.True(IPAddress.IsLoopback(listener.Address.Address)));
    }

    [Fact]
    public void A_workers_settings_reach_its_engine()
    {
        var gpus = NodeSettings.Load(Path.Combine(Examples, "worker-four-gpus.conf")).ReadWorker().Spec;
        var remote = NodeSettings.Load(Path.Combine(Examples, "worker-remote.conf")).ReadWorker().Spec;

        Assert.Equal(("cuda:0,cuda:1,cuda:2,cuda:3", 32, 8192, 262144), (gpus.Engine.Device, gpus.Engine.MaxJobs, gpus.Engine.ContextLength, gpus.Engine.CacheTokens));
        Assert.Equal((8000, 64), (remote.Remote.Url.Port, remote.Remote.MaxJobs));
    }

    [Fact]
    public void Init_keeps_keys_private_and_never_overwrites_them()
    {
        var file = Init("mix");
        var secrets = Directory.GetFiles(_home["mix"], "*", SearchOption.AllDirectories).Where(path => Path.GetFileName(path) != "network.conf").ToArray();
        var identity = File.ReadAllText(_home["mix/keys/identity.key"]);

        Assert.All(secrets, path => Assert.True(PrivateFiles.IsPrivate(path), path));
        Assert.Contains("is not an empty folder", Funion("init", "mix", _home["mix"]));
        Assert.Equal(identity, File.ReadAllText(_home["mix/keys/identity.key"]));
        Assert.All(NodeSettings.Load(file).Listeners, listener => Assert.Equal(IPAddress.Loopback, listener.Address.Address));
    }

    [Fact]
    public void A_process_that_joins_shares_the_identity_but_a_worker_gets_none()
    {
        var first = NodeSettings.Load(Init("compute-courier"));
        Assert.Equal("", Funion("init", "compute-courier", _home["second"], "--join", first.File));
        var (second, worker) = (NodeSettings.Load(_home["second"]), NodeSettings.Load(Init("worker", "--join", first.File)));

        Assert.Equal((first.Name, first.Keys.ReadNode().Id), (second.Name, second.Keys.ReadNode().Id));
        Assert.Equal(first.Cluster.Seeds[0], second.Cluster.Seeds[0]);
        Assert.True(first.Keys.ReadCluster().Trusts(worker.Keys.ReadCluster().Own));
        Assert.Equal(["cluster-ca.crt", "cluster.crt", "cluster.key"], Directory.GetFiles(_home["worker/keys"]).Select(Path.GetFileName).Order(StringComparer.Ordinal));
        Assert.Contains("needs PostgreSQL", Funion("init", "replica", _home["r2"], "--join", Init("replica")));
    }

    [Theory]
    [InlineData("mixer", "'mixer' is not a role")]
    [InlineData("worker", "Add --join")]
    [InlineData("mix --listen 0.0.0.0:7400", "Add --advertise")]
    [InlineData("mix --listen example.org:7400", "must be an IP address")]
    [InlineData("mix --name a/b", "--name cannot be used")]
    [InlineData("mix --model x", "--model does not apply")]
    [InlineData("mix --network nowhere.conf", "nowhere.conf")]
    public void Init_refuses_before_it_writes(string arguments, string cause)
    {
        var words = arguments.Split(' ');

        Assert.Contains(cause, Funion(["init", words[0], _home["new"], .. words[1..]]));
        Assert.False(Path.Exists(_home["new"]));
    }

    [Theory]
    [InlineData("funion.node.lisen = \"127.0.0.1:1\"", "funion.node.lisen is not a setting. Did you mean 'listen'?")]
    [InlineData("akka.cluster.seed-node = []", "Did you mean 'seed-nodes'?")]
    [InlineData("akka.remote.dot-netty.tcp.enable-ssl = off", "enable-ssl is not a setting")]
    [InlineData("akka.remote.dot-netty.tcp.hostname = \"0.0.0.0\"", "Add public-hostname")]
    [InlineData("akka.cluster.seed-nodes = [\"akka.tcp://funion@127.0.0.1:1\"]", "akka.ssl.tcp://funion@HOST:PORT")]
    [InlineData("funion.monitoring.interval = 5 parsecs", "with a unit")]
    [InlineData("funion.network.parameters.epoch = 30", "with a unit")]
    [InlineData("funion.node.listen = \"0.0.0.0:7400\"", "Add advertise")]
    [InlineData("funion.replica.quota = 1GB", "does not apply to the role mix")]
    public void A_wrong_setting_is_named_with_its_file_and_line(string line, string cause)
    {
        var file = Init("mix");
        File.AppendAllLines(file, [line]);

        var failure = Funion("run", file);

        Assert.StartsWith($"funion: {file}:{File.ReadAllLines(file).Length}: ", failure);
        Assert.Contains(cause, failure);
    }

    [Fact]
    public void A_port_in_use_is_named_with_its_file()
    {
        using var other = new TcpListener(IPAddress.Loopback, 0);
        other.Start();
        var file = Init("mix", "--listen", other.LocalEndpoint.ToString());

        Assert.Matches($@"node\.conf:\d+: funion\.node\.listen names {other.LocalEndpoint}, which is in use", Funion("run", file));
    }

    [Theory]
    [InlineData("identity.key")]
    [InlineData("link.key")]
    [InlineData("cluster.key")]
    [InlineData("cluster.crt")]
    [InlineData("cluster-ca.crt")]
    public void A_damaged_or_missing_key_is_named(string name)
    {
        var (file, key) = (Init("mix"), Path.Combine(_home["mix"], "keys", name));

        File.WriteAllText(key, File.ReadAllText(key)[..60]);
        Assert.StartsWith($"funion: {key} is ", Funion("run", file));
        File.Delete(key);
        Assert.StartsWith($"funion: {key} is missing", Funion("run", file));
    }

    [Fact]
    public void A_file_loads_as_windows_editors_save_it()
    {
        var file = Init("mix");
        File.WriteAllText(file, File.ReadAllText(file).Replace("\n", "\r\n").Replace("role = mix", "role = Mix"), Encoding.Unicode);

        Assert.Equal(ProcessRole.Mix, NodeSettings.Load(file).Role);
    }

    [Fact]
    public void Every_parameter_survives_being_published_and_a_client_reads_the_same_file()
    {
        var second = TimeSpan.FromSeconds(1);
        var parameters = new NetworkParameters
        {
            Profile = PacketProfile.PostQuantum,
            UserPayload = 8000,
            MeanDelay = second / 8,
            MaxDelayFactor = 9,
            ClientRate = 1,
            ComputeRate = 3,
            StorageShare = 0.1,
            MixLoopRate = 7,
            BucketSpacing = second,
            StorageLinkRate = 11,
            ServiceWindow = 2 * second,
            BoxLifetime = 100 * second,
            Epoch = 40 * second,
        };
        var anchor = NetworkFile.Load(Network).Anchor with { Gateways = [new("[::1]:7", new Id32(1, 2))] };
        File.WriteAllText(_home["published.conf"], new NetworkFile(anchor, parameters).ToHocon());

        Assert.Equal(parameters, NetworkFile.Load(_home["published.conf"]).Parameters);
        Assert.Equal(anchor.Gateways, ClientSettings.Load(_home["published.conf"]).Anchor.Gateways);
    }

    /// <summary>What the command wrote as its failure, or nothing.</summary>
    private static string Funion(params string[] arguments)
    {
        using var errors = new StringWriter();
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(60));
        CommandRunner.RunAsync(new RootCommand { InitCommand.Create(), RunCommand.Create() }, arguments, errors, patience.Token).GetAwaiter().GetResult();
        return errors.ToString();
    }

    private string Init(string role, params string[] options)
    {
        var folder = _home[role == "authority" ? "another" : role];
        Assert.Equal("", Funion(["init", role, folder, .. role == "worker" ? options : ["--network", Network, .. options]]));
        return Path.Combine(folder, "node.conf");
    }
}
