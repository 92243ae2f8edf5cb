using System.Text.Json;
using Funion.Actors;

namespace Funion.Node;

/// <summary>
/// The only view of a node's counters from outside. It changes on a fixed schedule, not when it is read, and is rounded down, so
/// that however often someone looks, they cannot see when one packet or job passed.
/// </summary>
internal sealed class CoarseCounters : IDisposable
{
    private readonly NodeCounters _exact;
    private readonly ITimer _timer;

    public CoarseCounters(NodeCounters exact, TimeSpan interval, TimeProvider time)
    {
        _exact = exact;
        Sample();
        _timer = time.CreateTimer(_ => Sample(), null, interval, interval);
    }

    /// <summary>By names such as <c>packets_passed</c>.</summary>
    public IReadOnlyDictionary<string, long> Totals { get; private set; } = new Dictionary<string, long>();

    public string? LoopWarning { get; private set; }

    public void Dispose() => _timer.Dispose();

    private static int Step(NodeCounter counter) => counter is NodeCounter.PacketsPassed or NodeCounter.Envelopes ? 100 : 10;

    private void Sample()
    {
        LoopWarning = _exact.LoopWarning;
        Totals = Enum.GetValues<NodeCounter>().ToDictionary(
            counter => JsonNamingPolicy.SnakeCaseLower.ConvertName(counter.ToString()),
            counter => _exact[counter] / Step(counter) * Step(counter));
    }
}
