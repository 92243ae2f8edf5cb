using Funion.Actors;
using Funion.Client;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A <see cref="SimulatedNetwork"/> whose nodes run their real roles, with scripted workers and real clients. It starts ready.</summary>
internal sealed class SimulatedMixnet : IDisposable
{
    private static readonly TimeSpan LongestJob = TimeSpan.FromHours(2);
    private readonly Dictionary<string, MemoryBoxStore> _stores = [];
    private readonly Dictionary<string, List<(IRole Role, ScriptedEngine Engine)>> _workers = [];
    private readonly List<MixnetSession> _clients = [];

    /// <param name="options">Its own <see cref="SimulatedNetworkOptions.StartRole"/>, if it returns one, replaces a node's real role.</param>
    /// <param name="model">What each compute courier's first worker serves.</param>
    public SimulatedMixnet(SimulatedNetworkOptions? options = null, ScriptedModel? model = null)
    {
        SimulatedNetworkOptions given = options ?? new();
        Model = model ?? new();
        Network = new(given with { StartRole = node => given.StartRole(node) ?? StartRole(node) });
        Network.RunUntilReady();
    }

    /// <summary>Hears of each input that reaches a worker, after its courier's name.</summary>
    public event Action<string, InferenceInput>? Computing;

    public SimulatedNetwork Network { get; }

    public ScriptedModel Model { get; }

    public Simulator Simulator => Network.Simulator;

    public MemoryBoxStore Store(string replica) => _stores.GetValueOrDefault(replica) ?? (_stores[replica] = new());

    /// <summary>Of a compute courier's present process. Disposing a role stops that worker.</summary>
    public IReadOnlyList<(IRole Role, ScriptedEngine Engine)> Workers(string courier) => _workers[courier];

    public (IRole Role, ScriptedEngine Engine) AddWorker(SimulatedNode courier)
    {
        (NodeContext context, List<(IRole, ScriptedEngine)> workers) = (courier.Context, _workers[courier.Name]);
        ScriptedEngine engine = new(Model with { Script = Compute }, context.Clock);
        workers.Add((WorkerRole.Start(new(context.Spawn, context.Entities, context.Clock), engine, Model.Offer, Model.ListedTokenizer, $"worker-{workers.Count}"), engine));
        return workers[^1];

        (InferenceOutput, TimeSpan) Compute(InferenceInput input)
        {
            Computing?.Invoke(courier.Name, input);
            return Model.Script(input);
        }
    }

    /// <summary>Runs until the client is online.</summary>
    public MixnetSession AddClient(string name, TimeSpan clockOffset = default)
    {
        SimulatedClient parts = Network.AddClient(name, clockOffset);
        MixnetSession client = new(new(parts.Clock, parts.Random, Network.Options.Ciphers, parts.Transport, parts.Directory), parts.Directory);
        _clients.Add(client);
        Network.RunUntil(() => client.IsReady, TimeSpan.FromMinutes(1));
        return client;
    }

    /// <summary>A job for the scripted model.</summary>
    public JobRequest Text(int[] tokens, int maxTokens = 512) => new(Model.Offer, new TextInput(tokens, maxTokens, new()));

    /// <summary>Runs until the job ends, and throws what it failed with.</summary>
    public JobResult Ask(MixnetSession client, JobRequest request) => Finish(client.RunAsync(request, null, CancellationToken.None));

    public T Finish<T>(Task<T> task)
    {
        Network.RunUntil(() => task.IsCompleted, LongestJob);
        return task.GetAwaiter().GetResult();
    }

    public void Dispose()
    {
        _clients.ForEach(client => client.Dispose());
        Network.Dispose();
    }

    private IRole StartRole(SimulatedNode node)
    {
        switch (node.Role)
        {
            case NodeRole.Gateway:
                return GatewayRole.Start(node.Context);
            case NodeRole.Mix:
                return MixRole.Start(node.Context);
            case NodeRole.StorageCourier:
                return StorageCourierRole.Start(node.Context);
            case NodeRole.Replica:
                return ReplicaRole.Start(node.Context, Store(node.Name).Open(node.Clock));
            default:
                IRole courier = ComputeRole.Start(node.Context, node.Membership.Offer);
                _workers[node.Name] = [];
                AddWorker(node);
                return courier;
        }
    }
}
