using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>One node's role, running on real parts: from one start to one stop.</summary>
internal sealed class NodeHost : IAsyncDisposable
{
    private readonly Owned _owned = new();
    private Membership? _membership;
    private IRole? _role;
    private volatile string? _offerFault;

    private NodeHost(string name, Id32 id, ShardedEntityHost entities) => (Name, Id, Entities) = (name, id, entities);

    public string Name { get; }

    public Id32 Id { get; }

    public ShardedEntityHost Entities { get; }

    public required NodeCounters Counters { get; init; }

    /// <summary>Null in every other role.</summary>
    public AuthorityRole? Authority { get; private set; }

    public IDirectorySource Directory => Authority?.Directory ?? _membership!.Directory;

    public bool InDirectory => _membership?.Status.InDirectory == true;

    public bool IsReady => Authority is null ? InDirectory : Directory.Current is not null;

    /// <summary>Why it is not ready, or what threatens that. Null if all is well.</summary>
    public string? Reason => Authority is null ? _offerFault ?? _membership!.Status.Reason : Authority.Status.Fault;

    /// <summary>After <see cref="LeaveDirectory"/>: no document that is or will be in force lists the node.</summary>
    public bool HasLeftDirectory => _membership is null
        || (_membership.Status.HasLeft && Directory.Known.All(known => known.Epoch < (Directory.Current?.Epoch ?? ulong.MaxValue) || known.Find(Id) is null));

    /// <param name="options">What the node is.</param>
    /// <param name="keys">The caller disposes them, after the node.</param>
    /// <param name="services">The cluster must have been joined.</param>
    /// <param name="transport">Listening, with the link key. The caller disposes it, after the node.</param>
    /// <param name="addresses">Where each of the node's processes can be reached now.</param>
    /// <param name="counters">They outlast a restart.</param>
    public static async Task<NodeHost> StartAsync(
        NodeOptions options, NodeKeys keys, NodeServices services, ITransport transport, Func<IReadOnlyList<string>> addresses, NodeCounters counters)
    {
        NodeHost node = new(options.Name, keys.Id, services.Entities) { Counters = counters };
        try
        {
            Func<string, IJournal> journal = services.Cluster.JournalsOf(keys.Id).Open;
            if (options.Role == NodeRole.Authority)
            {
                node.StartAuthority(options, keys, services, transport, journal);
                return node;
            }

            Membership membership = node.StartMembership(options, keys, services, transport, addresses);
            node.StartRole(options, new NodeContext
            {
                Id = keys.Id,
                Name = options.Name,
                Spawn = services.Entities.Spawn,
                Entities = services.Entities,
                Clock = services.Clock,
                Random = SystemRandom.Instance,
                Ciphers = CipherSuite.Real,
                Transport = transport,
                Directory = membership.Directory,
                Keys = membership.Keys,
                Journal = journal,
                Counters = counters,
            });
            return node;
        }
        catch
        {
            await node.DisposeAsync();
            throw;
        }
    }

    /// <summary>Takes on no more work, and finishes what it has, within a bound.</summary>
    public Task DrainAsync() => _role?.DrainAsync() ?? Task.CompletedTask;

    /// <summary>Stays out of later documents, and serves on while the present ones list it.</summary>
    public void LeaveDirectory() => _membership?.Leave();

    public ValueTask DisposeAsync() => _owned.DisposeAsync();

    private void StartAuthority(NodeOptions options, NodeKeys keys, NodeServices services, ITransport transport, Func<string, IJournal> journal) =>
        Authority = _owned.Add(AuthorityRole.Start(new AuthorityOptions
        {
            Identity = keys.Identity,
            Anchor = options.Anchor,
            Parameters = options.Parameters,
            AllowList = options.AllowList,
            Patience = options.Patience,
            Spawn = services.Entities.Spawn,
            Clock = services.Clock,
            Random = SystemRandom.Instance,
            Ciphers = CipherSuite.Real,
            Transport = transport,
            Journal = journal,
        }));

    private Membership StartMembership(
        NodeOptions options, NodeKeys keys, NodeServices services, ITransport transport, Func<IReadOnlyList<string>> addresses) =>
        _membership = _owned.Add(Membership.Start(new MembershipOptions
        {
            Identity = keys.Identity,
            LinkPin = keys.Link.Pin,
            Name = options.Name,
            Role = options.Role,
            Addresses = addresses,
            Anchor = options.Anchor,
            Clock = services.Clock,
            Random = SystemRandom.Instance,
            Ciphers = CipherSuite.Real,
            Transport = transport,
            KeyStore = _owned.Add(new FileKeyStore(options.Data.EpochKeys)),
        }));

    private void StartRole(NodeOptions options, NodeContext context) => _role = _owned.Add(options.Role switch
    {
        NodeRole.Gateway => GatewayRole.Start(context),
        NodeRole.Mix => MixRole.Start(context),
        NodeRole.StorageCourier => StorageCourierRole.Start(context),
        NodeRole.ComputeCourier => ComputeRole.Start(context, Offer),
        _ => ReplicaRole.Start(context, _owned.Add(OpenBoxes(options))),
    });

    /// <summary>The schema is the replica's own, so that two which share a database still hold two copies.</summary>
    private SqlBoxStore OpenBoxes(NodeOptions options) => options.Postgres is { } server
        ? SqlBoxStore.OpenPostgres(server, options.Quota, $"funion_{Id.ToHex()[..16]}")
        : SqlBoxStore.OpenSqlite(options.Data["boxes.db"], options.Quota);

    private void Offer(IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)> offers)
    {
        try
        {
            _membership!.Offer(offers);
            _offerFault = null;
        }
        catch (FunionException refusal)
        {
            _offerFault = refusal.Message;
        }
    }
}
