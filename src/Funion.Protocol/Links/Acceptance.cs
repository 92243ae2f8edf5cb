namespace Funion.Protocol;

/// <summary>What <see cref="ITransport.Accept"/> returns. Disposing it again leaves a later handler alone.</summary>
internal sealed class Acceptance(Action end) : IDisposable
{
    private Action? _end = end;

    public void Dispose() => Interlocked.Exchange(ref _end, null)?.Invoke();
}
