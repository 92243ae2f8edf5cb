using Akka.Actor;
using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>One node of a <see cref="SimulatedNetwork"/>: its keys and disks, which last, and its present process.</summary>
internal sealed class SimulatedNode
{
    private readonly SimulatedNetwork _network;
    private readonly Dictionary<string, MemoryJournal> _journals = [];
    private readonly List<IActorRef> _actors = [];
    private IDisposable? _role;
    private TimeSpan _clockOffset;
    private int _starts;

    internal SimulatedNode(SimulatedNetwork network, string name, NodeRole role)
    {
        (_network, Name, Role) = (network, name, role);
        SeededRandom random = network.Simulator.Random.Fork($"keys of {name}");
        Identity = Signing.DeriveKeyPair(random.Bytes(32));
        Link = new PeerAddress($"{name}:1", random.NextId());
    }

    public string Name { get; }

    public NodeRole Role { get; }

    public KeyPair Identity { get; }

    public Id32 Id => Id32.Sha256(Identity.Public);

    public PeerAddress Link { get; }

    public bool IsRunning { get; private set; }

    /// <summary>How wrong its clock is, now and after restarts.</summary>
    public TimeSpan ClockOffset
    {
        get => _clockOffset;
        set
        {
            _clockOffset = value;
            Clock?.Offset = value;
        }
    }

    public MemoryKeyStore KeyStore { get; set; } = new();

    /// <summary>Stands between the node and its role at each start, to listen in on a part or to replace it.</summary>
    public Func<NodeContext, NodeContext> Adapt { get; set; } = context => context;

    public VirtualClock Clock { get; private set; } = null!;

    public MemoryTransport Transport { get; private set; } = null!;

    /// <summary>Not of an authority.</summary>
    public NodeContext Context { get; private set; } = null!;

    /// <summary>Not of an authority.</summary>
    public Membership Membership { get; private set; } = null!;

    /// <summary>Of an authority only.</summary>
    public AuthorityRole Authority { get; private set; } = null!;

    public IDirectorySource Directory => Role == NodeRole.Authority ? Authority.Directory : Membership.Directory;

    public MemoryJournal Journal(string name) => _journals.GetValueOrDefault(name) ?? (_journals[name] = new MemoryJournal());

    /// <summary>As kill -9: whatever its role does while it is being disposed reaches no link, timer, journal or key file.</summary>
    public void Kill()
    {
        if (IsRunning)
        {
            Transport.Kill();
            Clock.Kill();
            KeyStore = KeyStore.Copy();
            Stop();
        }
    }

    /// <summary>Shuts down in order, without leaving the directory.</summary>
    public void Stop()
    {
        if (IsRunning)
        {
            IsRunning = false;
            _actors.ForEach(_network.Simulator.System.Stop);
            _actors.Clear();
            _role?.Dispose();
            Membership?.Dispose();
            Transport.Kill();
            Clock.Kill();
        }
    }

    /// <summary>Starts a new process, killing the present one if there is one.</summary>
    public void Restart()
    {
        Kill();
        (IsRunning, Clock) = (true, _network.Simulator.NewClock(ClockOffset));
        Transport = _network.Links.AddNode(Name, Link.Address, Link.Pin);
        (string process, VirtualClock clock) = ($"{Name}.{++_starts}", Clock);
        SeededRandom random = _network.Simulator.Random.Fork(process);
        if (Role == NodeRole.Authority)
        {
            _role = Authority = AuthorityRole.Start(new AuthorityOptions
            {
                Identity = Identity,
                Anchor = _network.Anchor,
                Parameters = _network.Parameters,
                AllowList = _network.AllowList,
                Spawn = Spawn,
                Clock = clock,
                Random = random,
                Ciphers = _network.Options.Ciphers,
                Transport = Transport,
                Journal = OpenJournal,
            });
            return;
        }

        Membership = StartMembership(random.Fork("membership"));
        Context = Adapt(new NodeContext
        {
            Id = Id,
            Name = Name,
            Spawn = Spawn,
            Entities = new LocalEntityHost(Spawn),
            Clock = clock,
            Random = random,
            Ciphers = _network.Options.Ciphers,
            Transport = Transport,
            Directory = Membership.Directory,
            Keys = Membership.Keys,
            Journal = OpenJournal,
        });
        _role = _network.Options.StartRole(this);

        IJournal OpenJournal(string name) => Journal(name).Open(clock);

        IActorRef Spawn(Props props, string name)
        {
            _actors.Add(_network.Simulator.System.ActorOf(props, $"{process}.{name}"));
            return _actors[^1];
        }
    }

    private Membership StartMembership(IRandom random)
    {
        Membership membership = Membership.Start(new MembershipOptions
        {
            Identity = Identity,
            LinkPin = Link.Pin,
            Name = Name,
            Role = Role,
            Addresses = () => [Link.Address],
            Anchor = _network.Anchor,
            Clock = Clock,
            Random = random,
            Ciphers = _network.Options.Ciphers,
            Transport = Transport,
            KeyStore = KeyStore,
        });
        if (Role == NodeRole.ComputeCourier && _network.Options.Models.Count > 0)
        {
            membership.Offer(_network.Options.Models);
        }

        return membership;
    }
}
