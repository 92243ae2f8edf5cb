namespace Funion.Node;

/// <summary>Parts that were started one after another, and end in the opposite order. One that fails to end spares no other.</summary>
internal sealed class Owned : IAsyncDisposable
{
    private readonly Stack<object> _parts = [];

    /// <param name="part">Disposable, in either way.</param>
    public T Add<T>(T part)
        where T : notnull
    {
        _parts.Push(part);
        return part;
    }

    public async ValueTask DisposeAsync()
    {
        if (!_parts.TryPop(out object? part))
        {
            return;
        }

        try
        {
            if (part is IAsyncDisposable slow)
            {
                await slow.DisposeAsync();
            }
            else
            {
                ((IDisposable)part).Dispose();
            }
        }
        finally
        {
            await DisposeAsync();
        }
    }
}
