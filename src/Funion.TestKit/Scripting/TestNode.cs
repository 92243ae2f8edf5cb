using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>One node of a <see cref="TestNetwork"/>. Its keys, replay tags, journals and boxes outlive its process.</summary>
public sealed class TestNode
{
    private readonly TestNetwork _network;
    private Action<Sight>? _watchers;

    internal TestNode(TestNetwork network, SimulatedNode node)
    {
        (_network, Simulated) = (network, node);
        Func<NodeContext, NodeContext> adapt = node.Adapt;
        node.Adapt = context => adapt(context with { Keys = new WatchedKeys(context.Keys, this) });
    }

    /// <summary>Its role and number, such as <c>mix-1</c>.</summary>
    public string Name => Simulated.Name;

    /// <summary>False after <see cref="Stop"/> or <see cref="Kill"/>.</summary>
    public bool IsRunning => Simulated.IsRunning;

    /// <summary>What it would tell its operator now, such as that its loops are being lost. The wording may change.</summary>
    public IReadOnlyList<string> Warnings => !IsRunning ? [] : Simulated.Role == NodeRole.Authority
        ? [.. new[] { Simulated.Authority.Status.Fault }.OfType<string>()]
        : [.. new[] { Simulated.Membership.Status.Reason, Simulated.Context.Counters.LoopWarning }.OfType<string>()];

    internal SimulatedNode Simulated { get; }

    /// <summary>Ends its process in order, without leaving the directory. What it held in memory is lost.</summary>
    public void Stop() => Simulated.Stop();

    /// <summary>Ends its process as <c>kill -9</c> does: nothing more reaches a link or a disk.</summary>
    public void Kill() => Simulated.Kill();

    /// <summary>Starts a new, connected process, after killing the present one if there is one.</summary>
    public void Restart() => Simulated.Restart();

    /// <summary>Pulls its cable. Its frames vanish, and its peers give up on it after five seconds.</summary>
    public void CutOff() => Simulated.Transport.CutOff();

    /// <summary>Undoes <see cref="CutOff"/>. Its links are then dialled again.</summary>
    public void Reconnect() => Simulated.Transport.Reconnect();

    /// <summary>Shows all that the node sees, across restarts too, until the result is disposed.</summary>
    /// <param name="watcher">Called at the moment of each sight.</param>
    public IDisposable Watch(Action<Sight> watcher)
    {
        ArgumentNullException.ThrowIfNull(watcher);
        _watchers += watcher;
        return new Subscription(() => _watchers -= watcher);
    }

    /// <summary>Its name.</summary>
    public override string ToString() => Name;

    internal void Show(SightKind kind, ReadOnlyMemory<byte> bytes, string? peer = null, TimeSpan? delay = null)
    {
        if (_watchers is { } watchers)
        {
            new Sight(_network.Now, Name, kind, bytes) { Peer = peer, Delay = delay }.ShowTo(watchers);
        }
    }

    /// <summary>Whatever a node learns beyond its frames, it learns from its keys.</summary>
    private sealed class WatchedKeys(IKeyRing keys, TestNode node) : IKeyRing
    {
        public PacketVerdict Unwrap(ISphinx sphinx, Span<byte> packet, out Unwrapped hop)
        {
            PacketVerdict verdict = keys.Unwrap(sphinx, packet, out hop);
            if (node._watchers is null)
            {
                return verdict;
            }

            if (verdict == PacketVerdict.Accepted)
            {
                Id32? next = hop.NextHop;
                TimeSpan delay = TimeSpan.FromMilliseconds(hop.Commands.DelayMilliseconds ?? 0);
                node.Show(SightKind.Unwrapped, packet.ToArray(), node.Simulated.Directory.Known.Select(known => known.Find(next ?? default)?.Name).FirstOrDefault(name => name is not null), delay);
            }
            else
            {
                node.Show(verdict == PacketVerdict.Replayed ? SightKind.Replayed : SightKind.Invalid, packet.ToArray());
            }

            return verdict;
        }

        public Opened? Open(ulong epoch, string label, ReadOnlySpan<byte> sealedBytes)
        {
            Opened? opened = keys.Open(epoch, label, sealedBytes);
            if (opened is not null)
            {
                node.Show(SightKind.Opened, opened.Plaintext);
            }

            return opened;
        }

        public Id32 KeyedHash(ReadOnlySpan<byte> data) => keys.KeyedHash(data);
    }
}
