using System.Diagnostics;
using System.Net;
using Funion.Actors;
using Funion.Crypto;
using Funion.Node;
using Funion.Protocol;
using Microsoft.Extensions.Logging.Abstractions;

namespace Funion.Benchmarks;

/// <summary>A listed node that runs no role: the benchmark itself sends and receives on its links.</summary>
internal sealed record BareNode(Membership Membership, TlsTransport Transport);

/// <summary>One <c>funion run</c> process as the middle mix of the smallest network. Its authority and its neighbours are in this process.</summary>
internal sealed class MixRig : IAsyncDisposable
{
    private static readonly TimeSpan StartTime = TimeSpan.FromMinutes(2);
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("funion-mix-");
    private readonly Owned _owned = new();

    public SystemClock Clock { get; } = new();

    public Process Mix { get; private set; } = null!;

    public NodeInfo Listing { get; private set; } = null!;

    public BareNode Before { get; private set; } = null!;

    public BareNode After { get; private set; } = null!;

    public async Task StartAsync()
    {
        // New mixes fill the layers in the order of their ids.
        NodeKeys[] mixes = [.. Enumerable.Range(0, NetworkParameters.Layers).Select(_ => _owned.Add(NodeKeys.Create())).OrderBy(keys => keys.Id)];
        (NodeKeys authority, NodeKeys gateway) = (_owned.Add(NodeKeys.Create()), _owned.Add(NodeKeys.Create()));
        TlsTransport links = Listen(authority);
        NetworkAnchor anchor = new([new("authority", authority.Identity.Public, new(links.LocalEndPoint!.ToString(), authority.Link.Pin))], []);
        ClusterHost cluster = _owned.Add(new ClusterHost(new(), ClusterCertificates.Fresh(), JournalDatabase.Sqlite(PathOf("journal.db")), NullLogger.Instance));
        await cluster.JoinAsync(CancellationToken.None);
        NodeOptions options = new("authority", NodeRole.Authority, new(PathOf("authority")), anchor)
        {
            AllowList = mixes.Append(gateway).ToDictionary(keys => keys.Id, keys => keys == gateway ? NodeRole.Gateway : NodeRole.Mix),
            Patience = StartTime,
        };
        _owned.Add(await NodeHost.StartAsync(options, authority, new(cluster, new(cluster.System, "authority."), Clock), links, () => [], new()));
        Join("gateway", NodeRole.Gateway, gateway, anchor);
        (Before, After) = (Join("before", NodeRole.Mix, mixes[0], anchor), Join("after", NodeRole.Mix, mixes[2], anchor));
        StartProcess(mixes[1], anchor);
        await UntilAsync(() => Before.Membership.Status.InDirectory && After.Membership.Status.InDirectory);
        Listing = Before.Membership.Directory.Current!.Layers[1].Single(node => node.Id == mixes[1].Id);
    }

    public async Task UntilAsync(Func<bool> condition)
    {
        for (TimeSpan end = Clock.Elapsed + StartTime; !condition(); await Task.Delay(TimeSpan.FromMilliseconds(50)))
        {
            TimedCall.Require(Clock.Elapsed < end && !Mix.HasExited);
        }
    }

    public async ValueTask DisposeAsync()
    {
        using (Mix)
        {
            Mix?.Kill();
            await (Mix?.WaitForExitAsync() ?? Task.CompletedTask);
        }

        await _owned.DisposeAsync();
        Clock.Dispose();
        _folder.Delete(recursive: true);
    }

    private string PathOf(string name) => Path.Combine(_folder.FullName, name);

    private TlsTransport Listen(NodeKeys keys) => _owned.Add(TlsTransport.ForNode(keys.Link, new IPEndPoint(IPAddress.Loopback, 0)));

    private BareNode Join(string name, NodeRole role, NodeKeys keys, NetworkAnchor anchor)
    {
        TlsTransport links = Listen(keys);
        return new(
            _owned.Add(Membership.Start(new()
            {
                Identity = keys.Identity,
                LinkPin = keys.Link.Pin,
                Name = name,
                Role = role,
                Addresses = () => [links.LocalEndPoint!.ToString()],
                Anchor = anchor,
                Clock = Clock,
                Random = SystemRandom.Instance,
                Ciphers = CipherSuite.Real,
                Transport = links,
                KeyStore = _owned.Add(new FileKeyStore(PathOf(name))),
            })),
            links);
    }

    private void StartProcess(NodeKeys keys, NetworkAnchor anchor)
    {
        using (FreePorts ports = new())
        {
            NodeFolder.Found(PathOf("mix"), new(ProcessRole.Mix, "mix", ports.Take()) { Listen = ports.Take() }, keys, new(anchor, new()));
        }

        // Its log must not mix with the figures on standard output.
        string[] arguments = [Path.Combine(AppContext.BaseDirectory, "funion.dll"), "run", Path.Combine(PathOf("mix"), NodeSettings.FileName)];
        Mix = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardOutput = true })!;
        Mix.BeginOutputReadLine();
    }
}
