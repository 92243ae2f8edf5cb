using System.CommandLine;

namespace Funion.Node;

/// <summary>
/// Runs one command. Results go to standard output and all else to standard error. A command fails by throwing
/// <see cref="FunionException"/>, which becomes one line, and stops early through the token that its action is given.
/// </summary>
internal static class CommandRunner
{
    public const int Failed = 1;
    public const int BadUsage = 2;
    public const int Interrupted = 130;

    public static async Task<int> RunAsync(RootCommand root, string[] args, TextWriter errors, CancellationToken stop)
    {
        try
        {
            // Without response files, a prompt that starts with @ stays a prompt.
            ParseResult parsed = root.Parse(args.Length == 0 ? ["--help"] : args, new() { ResponseFileTokenReplacer = null });
            if (parsed.Errors.Count > 0)
            {
                string cause = parsed.UnmatchedTokens is [string unknown, ..]
                    ? $"'{unknown}' is not a command, option or argument here."
                    : parsed.Errors[0].Message;
                errors.WriteLine(Line($"{cause} See '{PathOf(parsed.CommandResult.Command)} --help'."));
                return BadUsage;
            }

            return await parsed.InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }, stop);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            return Interrupted;
        }
        catch (Exception error)
        {
            errors.WriteLine(Line(Describe(error)));
            if (Environment.GetEnvironmentVariable("FUNION_TRACE") == "1")
            {
                errors.WriteLine(error);
            }

            return Failed;
        }
    }

    /// <summary>Text from a file or a peer, made safe for one line of a terminal.</summary>
    public static string Printable(string text) => string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter)).Trim();

    private static string Line(string message) => $"funion: {Printable(message)}";

    private static string Describe(Exception error) => error switch
    {
        FunionException => error.Message,
        AggregateException or TypeInitializationException when error.InnerException is { } inner => Describe(inner),
        IOException or UnauthorizedAccessException => $"{error.Message.TrimEnd('.')}. Check the path, its permissions and the free space.",
        _ => $"Unexpected {error.GetType().Name}: {error.Message.TrimEnd('.')}. Run again with FUNION_TRACE=1 and report what it prints.",
    };

    private static string PathOf(Command command) =>
        command.Parents.FirstOrDefault() is Command parent ? $"{PathOf(parent)} {command.Name}" : "funion";
}
