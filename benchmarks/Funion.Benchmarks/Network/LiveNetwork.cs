using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Node;
using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Benchmarks;

/// <summary>The demo's network and any number of clients, in real time over TLS on loopback, with a scripted model.</summary>
internal sealed class LiveNetwork : IAsyncDisposable
{
    private static readonly TimeSpan ConnectPatience = TimeSpan.FromMinutes(1);
    private readonly SystemClock _clock = new();
    private readonly List<MixnetSession> _clients = [];
    private readonly ScriptedModel _model;
    private readonly TimeSpan _latency;
    private LocalNetwork? _network;

    private LiveNetwork(ScriptedModel model, TimeSpan latency) => (_model, _latency) = (model, latency);

    public NetworkParameters Parameters => new NetworkParameters().WithWindowFor(_latency);

    public IReadOnlyList<MixnetSession> Clients => _clients;

    public TimeSpan Now => _clock.Elapsed;

    public static async Task<LiveNetwork> StartAsync(ScriptedModel model, TimeSpan linkLatency = default)
    {
        LiveNetwork live = new(model, linkLatency);
        live._network = await LocalNetwork.StartAsync(
            new ScriptedEngine(model, live._clock), model.Offer, model.ListedTokenizer, live.Parameters, CancellationToken.None, live.WithLatency);
        return live;
    }

    /// <summary>What <c>funion plan</c> expects of this network.</summary>
    public LoadModel Model(double jobsPerMinute)
    {
        NetworkDirectory listed = _clients[0].Status.Directory!;
        return new(
            new(_clients.Count, jobsPerMinute) { LinkLatency = _latency, Parameters = Parameters },
            new(listed.Layers[0].Count, listed.Gateways.Count, listed.StorageCouriers.Count, listed.ComputeCouriers.Count, listed.Replicas.Count));
    }

    public long Total(NodeRole role, NodeCounter counter) =>
        _network!.Nodes.Where(node => node.Directory.FindNode(node.Id)?.Role == role).Sum(node => node.Counters[counter]);

    public async Task GrowToAsync(int clients)
    {
        while (_clients.Count < clients)
        {
            TlsTransport links = TlsTransport.ForClient();
            ITransport transport = WithLatency(links);
            GatewayDirectory directory = new(_network!.ClientSettings.Anchor, transport, _clock, SystemRandom.Instance, null);
            _clients.Add(new(new(_clock, SystemRandom.Instance, CipherSuite.Real, transport, directory), directory, links));
            await Task.Delay(TimeSpan.FromMilliseconds(50));
        }

        for (TimeSpan end = Now + ConnectPatience; !_clients.TrueForAll(client => client.IsReady); await Task.Delay(TimeSpan.FromMilliseconds(50)))
        {
            TimedCall.Require(Now < end);
        }
    }

    /// <summary>Null if the job failed. A wrong answer ends the benchmark.</summary>
    public async Task<JobResult?> AskAsync(MixnetSession client, int promptTokens, int maxTokens, TimeSpan? bucket = null, CancellationToken cancellation = default)
    {
        TextInput input = new([.. Enumerable.Range(0, promptTokens).Select(_ => SystemRandom.Instance.Below(100_000))], maxTokens, new());
        try
        {
            JobResult result = await client.RunAsync(new(_model.Offer, input) { Bucket = bucket }, null, cancellation);
            TimedCall.Require(((TextOutput)result.Output).Tokens.SequenceEqual(((TextOutput)_model.Script(input).Output).Tokens));
            return result;
        }
        catch (FunionException failure)
        {
            await Console.Error.WriteLineAsync(failure.Message);
            return null;
        }
    }

    public async ValueTask DisposeAsync()
    {
        _clients.ForEach(client => client.Dispose());
        await _network!.DisposeAsync();
        _clock.Dispose();
    }

    private ITransport WithLatency(ITransport transport) =>
        _latency == TimeSpan.Zero ? transport : new WrappingTransport(transport, (_, send) => _clock.After(_latency, send));
}
