namespace Funion.Protocol;

/// <summary>Limits one peer's rate, and starts full. Not thread-safe: a link's frames come one at a time.</summary>
internal sealed class TokenBucket
{
    private double _spent;
    private TimeSpan _last;

    /// <remarks>The limit comes with each frame, since a link outlives the directory under which it opened.</remarks>
    public bool TryTake(TimeSpan now, double perSecond, double burst)
    {
        _spent = Math.Max(0, _spent - ((now - _last).TotalSeconds * perSecond));
        _last = now;
        if (_spent + 1 > burst)
        {
            return false;
        }

        _spent++;
        return true;
    }
}
