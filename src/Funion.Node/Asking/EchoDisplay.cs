using System.Text.Json.Nodes;
using Funion.Client;
using Spectre.Console;

namespace Funion.Node;

/// <summary>Shows a job's five echoes on standard error as they happen.</summary>
internal abstract class EchoDisplay : IProgress<JobProgress>
{
    protected static readonly (string Name, string What)[] Echoes =
    [
        ("E1 upload", "you store the input in encrypted boxes"),
        ("E2 dispatch", "you hand a ticket to a compute courier"),
        ("E3 fetch", "the courier reads the input"),
        ("E4 store", "it stores the output at the bucket's edge"),
        ("E5 collect", "you read the output"),
    ];

    public static bool OnTerminal => !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";

    public static IAnsiConsole Terminal() =>
        AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Console.Error), Interactive = InteractionSupport.Yes });

    public static Task<JsonObject> ShowAsync(Func<EchoDisplay, Task<JsonObject>> job) =>
        OnTerminal ? EchoTable.RunAsync(job) : job(new EchoLines(Console.Error));

    public static string Warning(string text) => $"Warning: {CommandRunner.Printable(text)}";

    public abstract void Report(JobProgress value);

    public abstract void Warn(string text);

    protected static string Retry(JobProgress job) => $"Attempt {job.Attempt}, as {CommandRunner.Printable(job.RetryReason ?? "")}.";
}
