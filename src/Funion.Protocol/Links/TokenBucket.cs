namespace Funion.Protocol;

/// <summary>Limits one peer's rate. Not thread-safe: a link's frames come one at a time.</summary>
internal sealed class TokenBucket(double perSecond, double burst, TimeSpan start)
{
    private readonly double _burst = burst;
    private double _tokens = burst;
    private TimeSpan _last = start;

    public bool TryTake(TimeSpan now)
    {
        _tokens = Math.Min(_burst, _tokens + ((now - _last).TotalSeconds * perSecond));
        _last = now;
        if (_tokens < 1)
        {
            return false;
        }

        _tokens--;
        return true;
    }
}
