using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>Whom an authority admits, and what they have sent it lately.</summary>
internal sealed class Registry(AuthorityOptions options, TokenizerStore tokenizers)
{
    public const int MaxPending = 256;

    /// <summary>Nodes notice within about a second that an authority is back, and register again.</summary>
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(3);

    /// <summary>In patiences. A model may take minutes to load, and a first document without one would waste an epoch.</summary>
    private const int PatienceForAModel = 12;

    private readonly Dictionary<Id32, NodeRole?> _decisions = [];
    private readonly SortedDictionary<(ulong Epoch, Id32 Id), Heard> _registered = [];
    private readonly Dictionary<Id32, Heard> _pending = [];
    private readonly HashSet<Id32> _everRegistered = [];
    private readonly TimeSpan _started = options.Clock.Elapsed;
    private TimeSpan _lastNewcomer;

    public IEnumerable<AdmissionRecord> Decisions =>
        _decisions.Select(decision => new AdmissionRecord { Id = decision.Key.Wrap(), Role = (uint)(decision.Value ?? 0) });

    public IEnumerable<SignedDescriptor> Registered => _registered.Values.Select(heard => heard.Descriptor);

    public IEnumerable<PendingNode> Pending => _pending.Values.Select(heard => heard.Descriptor.Node)
        .Select(node => new PendingNode(node.Id, node.Name, node.Role, node.Addresses));

    public IEnumerable<(Id32 Id, NodeRole Role)> Admitted =>
        options.AllowList.Keys.Union(_decisions.Keys).Where(id => RoleOf(id) is not null).Select(id => (id, RoleOf(id)!.Value));

    private TimeSpan Now => options.Clock.Elapsed;

    private EpochSpan Current => EpochSpan.At(options.Clock.UtcNow, options.Parameters.Epoch);

    public NodeRole? RoleOf(Id32 id) =>
        _decisions.TryGetValue(id, out NodeRole? decided) ? decided : options.AllowList.TryGetValue(id, out NodeRole allowed) ? allowed : null;

    /// <summary>A null role revokes.</summary>
    public void Decide(Id32 id, NodeRole? role)
    {
        _decisions[id] = role;
        if (role is null && !options.AllowList.ContainsKey(id))
        {
            _decisions.Remove(id);
        }

        _pending.Remove(id);
        Forget(heard => heard.Descriptor.Node.Id == id && heard.Descriptor.Node.Role != role);
    }

    /// <param name="pin">The key that the sender proved it holds. No node can thus list another's.</param>
    /// <param name="bytes">A stranger's.</param>
    public RegistrationReceipt Register(Id32 pin, ByteString bytes)
    {
        if (Read(pin, bytes) is not { } descriptor || descriptor.Node.LinkPin != pin)
        {
            return new() { Verdict = RegistrationVerdict.Invalid };
        }

        (NodeInfo node, EpochSpan epoch, EpochSpan current) = (descriptor.Node, descriptor.Epoch, Current);
        if (epoch.Length != current.Length || descriptor.Profile != options.Parameters.Profile
            || epoch.Number + 1 < current.Number || epoch.Number > current.Number + 2)
        {
            return new() { Verdict = RegistrationVerdict.OtherTerms };
        }

        if (RoleOf(node.Id) != node.Role)
        {
            _pending[node.Id] = new Heard(descriptor, Now);
            if (_pending.Count > MaxPending)
            {
                _pending.Remove(_pending.MinBy(pending => pending.Value.At).Key);
            }

            return new() { Verdict = RoleOf(node.Id) is null ? RegistrationVerdict.NotAdmitted : RegistrationVerdict.OtherRole };
        }

        RegistrationReceipt receipt = tokenizers.Require(node);
        if (receipt.Verdict == RegistrationVerdict.Accepted)
        {
            _registered[(epoch.Number, node.Id)] = new Heard(descriptor, Now);
            _lastNewcomer = _everRegistered.Add(node.Id) ? Now : _lastNewcomer;
        }

        return receipt;
    }

    public void Leave(Id32 pin) => Forget(heard => heard.Descriptor.Node.LinkPin == pin);

    /// <summary>Forgets nodes that have gone silent, and epochs that are over.</summary>
    public void Expire()
    {
        (TimeSpan oldest, EpochSpan current) = (Now - Current.Freshness, Current);
        Forget(heard => heard.At < oldest || heard.Descriptor.Epoch.Number < current.Number);
        _pending.Where(entry => entry.Value.At < oldest).ToList().ForEach(entry => _pending.Remove(entry.Key));
        _everRegistered.IntersectWith(Registered.Select(descriptor => descriptor.Node.Id));
    }

    public List<SignedDescriptor> For(EpochSpan epoch) => [.. Registered.Where(descriptor => descriptor.Epoch == epoch)];

    /// <summary>Why it is too early to vote on an epoch, or null.</summary>
    public string? Awaited(EpochSpan epoch, bool hasCurrentDocument)
    {
        Dictionary<NodeRole, int> present = new(For(epoch).CountBy(descriptor => descriptor.Node.Role));
        (int registered, int admitted) = (present.Values.Sum(), Admitted.Count());
        string? lacking = Lacking(NodeRole.Gateway, 1, "a gateway") ?? Lacking(NodeRole.Mix, NetworkParameters.Layers, "three mixes");
        if (lacking is null && registered == admitted && (hasCurrentDocument || options.AllowList.Count > 0))
        {
            return null;
        }

        lacking ??= Lacking(NodeRole.StorageCourier, 1, "a storage courier") ?? Lacking(NodeRole.Replica, 2, "two replicas");
        bool awaitsModel = !present.ContainsKey(NodeRole.ComputeCourier) && Admitted.Any(node => node.Role == NodeRole.ComputeCourier);
        bool patient = hasCurrentDocument
            ? Now < _started + WarmUp
            : Now < _lastNewcomer + (options.Patience * (awaitsModel && epoch.Lead > options.Patience * PatienceForAModel ? PatienceForAModel : 1));
        return lacking is not null ? $"the network needs at least {lacking}; {registered} of {admitted} admitted nodes have registered"
            : patient ? $"{registered} of {admitted} admitted nodes have registered, and more may follow"
            : null;

        string? Lacking(NodeRole role, int least, string words) => present.GetValueOrDefault(role) < least ? words : null;
    }

    private SignedDescriptor? Read(Id32 pin, ByteString bytes)
    {
        try
        {
            // A node sends the same bytes again and again, and they need checking only once.
            return Registered.FirstOrDefault(known => known.Node.LinkPin == pin && known.Bytes == bytes)
                ?? SignedDescriptor.Read(bytes, options.Ciphers, options.Random);
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    private void Forget(Func<Heard, bool> gone) =>
        _registered.Where(entry => gone(entry.Value)).ToList().ForEach(entry => _registered.Remove(entry.Key));

    private sealed record Heard(SignedDescriptor Descriptor, TimeSpan At);
}
