using Funion.Crypto;

namespace Funion.TestKit;

/// <summary>Links in memory, on a simulator's clock. They have latency, and no limit of bandwidth.</summary>
internal sealed class MemoryNetwork(Simulator simulator)
{
    private readonly Dictionary<string, MemoryTransport> _listeners = [];

    /// <summary>Sees each frame as it is sent, and may drop, delay, replay or alter it. It must copy what it keeps.</summary>
    public event Action<FrameInFlight>? Tap;

    /// <summary>Sees each frame as it arrives, after the names of its sender and its receiver.</summary>
    public event Action<string, string, byte[]>? Delivered;

    public Simulator Simulator => simulator;

    /// <summary>One way, for links opened from now on.</summary>
    public TimeSpan Latency { get; set; } = TimeSpan.FromMilliseconds(1);

    /// <summary>Overrides <see cref="Latency"/>, given the names of the dialling and the dialled party.</summary>
    public Func<string, string, TimeSpan>? LatencyBetween { get; set; }

    /// <summary>How long a party takes to give up on a peer that is cut off.</summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>A party that listens on an address and shows one key. It takes the address over from a killed party.</summary>
    public MemoryTransport AddNode(string name, string address, Id32 pin)
    {
        if (Find(address) is not null)
        {
            throw new InvalidOperationException($"{address} is in use.");
        }

        return _listeners[address] = new MemoryTransport(this, name, () => pin);
    }

    /// <summary>A party that only dials, with a new key each time.</summary>
    public MemoryTransport AddClient(string name) => new(this, name, simulator.Random.Fork($"pins of {name}").NextId);

    internal MemoryTransport? Find(string address) => _listeners.GetValueOrDefault(address) is { IsKilled: false } party ? party : null;

    internal void Show(FrameInFlight frame) => Tap?.Invoke(frame);

    internal void ShowDelivery(string from, string to, byte[] frame) => Delivered?.Invoke(from, to, frame);

    internal void After(TimeSpan delay, Action action) => simulator.Schedule(simulator.Now + delay, new Step(action));

    private sealed class Step(Action action) : LoopWork
    {
        public override void Run() => action();
    }
}
