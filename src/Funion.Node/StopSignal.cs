using System.Runtime.InteropServices;

namespace Funion.Node;

/// <summary>Turns the first Ctrl-C or SIGTERM into a cancellation, so that a command can clean up. A later one ends the process.</summary>
internal sealed class StopSignal : IDisposable
{
    // `dotnet run` passes on a Ctrl-C that the terminal has delivered too, so two that come together are one.
    private const long RepeatMilliseconds = 1000;

    private readonly CancellationTokenSource _stop = new();
    private readonly PosixSignalRegistration[] _signals;
    private long _first;

    public StopSignal() =>
        _signals = [PosixSignalRegistration.Create(PosixSignal.SIGINT, Handle), PosixSignalRegistration.Create(PosixSignal.SIGTERM, Handle)];

    public CancellationToken Token => _stop.Token;

    public void Dispose() => Array.ForEach(_signals, signal => signal.Dispose());

    private void Handle(PosixSignalContext signal)
    {
        long now = Environment.TickCount64;
        long first = Interlocked.CompareExchange(ref _first, now, 0);
        signal.Cancel = first == 0 || now - first < RepeatMilliseconds;
        _ = _stop.CancelAsync();
    }
}
