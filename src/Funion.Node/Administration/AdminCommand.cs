using System.CommandLine;
using System.Text.Json;

namespace Funion.Node;

/// <summary>What all the commands share that talk to a running node: naming it, and printing a table or JSON.</summary>
internal static class AdminCommand
{
    public static Option<bool> Json() => new("--json") { Description = "Print JSON, not a table." };

    /// <param name="command">Gains <c>--config</c> and <c>--json</c>.</param>
    /// <param name="request">What to ask the node.</param>
    /// <param name="lines">The reply for a person.</param>
    /// <param name="succeeded">Whether the reply makes for an exit code of 0; by default any does.</param>
    public static Command Asking<T>(
        this Command command, Func<ParseResult, AdminRequest> request, Func<T, IEnumerable<string>> lines, Func<T, bool>? succeeded = null)
    {
        Option<string> config = new("--config", "-c")
        {
            Description = "The node's file, or the folder that holds its node.conf.",
            HelpName = "FILE",
            DefaultValueFactory = _ => NodeSettings.FileName,
        };
        Option<bool> json = Json();
        command.Add(config);
        command.Add(json);
        command.SetAction(async (parsed, cancellation) =>
        {
            T reply = await AdminSocket.AskAsync<T>(NodeSettings.Load(parsed.GetRequiredValue(config)), request(parsed), cancellation);
            Print(reply, parsed.GetValue(json), lines);
            return succeeded?.Invoke(reply) ?? true ? 0 : CommandRunner.Failed;
        });
        return command;
    }

    public static Command Doing(this Command command, Func<ParseResult, AdminRequest> request) =>
        command.Asking<Outcome>(request, outcome => [outcome.Message]);

    public static void Print<T>(T value, bool json, Func<T, IEnumerable<string>> lines) => Console.Out.WriteLine(
        json ? JsonSerializer.Serialize(value, AdminJson.Options) : string.Join('\n', lines(value).Select(CommandRunner.Printable)));

    public static IEnumerable<string> Table(params IEnumerable<object?[]> rows)
    {
        string[][] cells = [.. rows.Select(row => row.Select(cell => cell is bool flag ? flag ? "yes" : "no" : $"{cell ?? "-"}").ToArray())];
        return cells.Select(row => string.Join("  ", row.Select((cell, column) => cell.PadRight(cells.Max(other => other[column].Length)))));
    }
}
