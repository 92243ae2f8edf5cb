using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace Funion.Node;

internal enum LogFormat
{
    Text,
    Json,
}

internal enum LogDetail
{
    Debug = LogLevel.Debug,
    Info = LogLevel.Information,
    Warning = LogLevel.Warning,
    Error = LogLevel.Error,
}

/// <summary>A node's log: one line for each event, on standard error, with the node's name as its category.</summary>
internal static class NodeLogs
{
    private const string Timestamp = "yyyy-MM-ddTHH:mm:ssZ";

    public static ILoggerFactory Create(LogDetail detail, LogFormat format) => LoggerFactory.Create(logs =>
    {
        logs.SetMinimumLevel((LogLevel)detail);
        _ = format == LogFormat.Json
            ? logs.AddJsonConsole(json => (json.UseUtcTimestamp, json.TimestampFormat) = (true, Timestamp))
            : logs.AddSimpleConsole(text => (text.UseUtcTimestamp, text.TimestampFormat, text.SingleLine) = (true, Timestamp + " ", true));

        // A log that nobody reads must not stall the node.
        logs.AddConsole(console =>
            (console.LogToStandardErrorThreshold, console.QueueFullMode) = (LogLevel.Trace, ConsoleLoggerQueueFullMode.DropWrite));
    });
}
