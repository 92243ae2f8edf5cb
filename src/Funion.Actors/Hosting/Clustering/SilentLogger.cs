using Akka.Event;

namespace Funion.Actors;

/// <summary>Akka prints its last lines straight to standard output, whatever its log level, and that stream is for a command's result.</summary>
internal sealed class SilentLogger : MinimalLogger
{
    protected override void Log(object message)
    {
    }
}
