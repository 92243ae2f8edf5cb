namespace Funion.Protocol;

/// <summary>
/// Watches whether a sender's own packets come back. Blocking them is how an attacker empties a mix around one packet, so
/// a high loss is worth a warning. It never changes a route. Not thread-safe.
/// </summary>
internal sealed class LoopMonitor
{
    private const int Window = 100;
    private const int LeastSample = 20;
    private const double Tolerated = 0.2;
    private readonly Queue<bool> _recent = new();
    private int _lost;

    public string? Warning => _recent.Count >= LeastSample && _lost > Tolerated * _recent.Count
        ? "More than a fifth of recent loops did not return. A node is down, or someone is blocking traffic, which weakens anonymity."
        : null;

    public void Record(bool returned)
    {
        _recent.Enqueue(returned);
        _lost += returned ? 0 : 1;
        if (_recent.Count > Window && !_recent.Dequeue())
        {
            _lost--;
        }
    }
}
