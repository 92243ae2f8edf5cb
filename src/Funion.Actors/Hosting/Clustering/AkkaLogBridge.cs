using System.Net;
using System.Text.RegularExpressions;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Cluster;
using Akka.Dispatch;
using Akka.Event;
using Microsoft.Extensions.Logging;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace Funion.Actors;

/// <summary>
/// Passes Akka's log on to the node's. A Protobuf message prints all its fields, so an argument is shown only if its type is known
/// to hold nothing of a job; any other is named by its type.
/// </summary>
internal sealed partial class AkkaLogBridge : UntypedActor, IRequiresMessageQueue<ILoggerMessageQueueSemantics>
{
    private const int MaxLength = 1000;
    private const int MostRemembered = 256;
    private const int QuietMilliseconds = 60_000;

    private readonly ILogger _log = Context.System.Settings.Setup.Get<Target>().Value.Log;
    private readonly HashSet<string> _said = [];
    private long _forgetAt;

    protected override void OnReceive(object message)
    {
        if (message is InitializeLogger)
        {
            Sender.Tell(new LoggerInitialized());
        }
        else if (message is LogEvent entry && LevelOf(entry) is var level && _log.IsEnabled(level))
        {
            string cause = entry.Cause?.GetBaseException() is { } error ? $" ({error.GetType().Name}: {error.Message})" : "";
            string line = OneLine(Render(entry.Message) + cause);
            if (level < LogLevel.Warning || IsNews(line))
            {
                _log.Log(level, "{Text}", line);
            }
        }
    }

    /// <summary>Akka complains of a member that is away once for each try to reach it.</summary>
    private bool IsNews(string line)
    {
        if (Environment.TickCount64 > _forgetAt || _said.Count >= MostRemembered)
        {
            _said.Clear();
            _forgetAt = Environment.TickCount64 + QuietMilliseconds;
        }

        return _said.Add(line);
    }

    private static LogLevel LevelOf(LogEvent entry) => entry switch
    {
        Error => LogLevel.Error,
        Warning => LogLevel.Warning,
        Info when entry.LogClass.Namespace?.StartsWith("Funion", StringComparison.Ordinal) == true => LogLevel.Information,
        _ => LogLevel.Debug,
    };

    private static string Render(object? message)
    {
        if (message is not LogMessage template)
        {
            return Show(message);
        }

        object?[] values = [.. template.Parameters()];
        int next = 0;
        return Placeholder().Replace(
            template.Format,
            hole => Show(values.ElementAtOrDefault(int.TryParse(hole.Groups[1].ValueSpan, out int index) ? index : next++)));
    }

    private static string Show(object? value) => value switch
    {
        null => "",
        string or Enum or TimeSpan or Type or Address or UniqueAddress or Member or ActorPath or IActorRef or EndPoint => $"{value}",
        Exception error => error.Message,
        _ => value.GetType().IsPrimitive ? $"{value}" : value.GetType().Name,
    };

    private static string OneLine(string text) => string.Concat(text.Take(MaxLength).Select(letter => char.IsControl(letter) ? ' ' : letter));

    [GeneratedRegex(@"\{(\w+)(?:[:,][^}]*)?\}")]
    private static partial Regex Placeholder();

    /// <summary>Hands the node's log to an actor that Akka makes by its type's name.</summary>
    internal sealed class Target(ILogger log) : Setup
    {
        public ILogger Log { get; } = log;
    }
}
