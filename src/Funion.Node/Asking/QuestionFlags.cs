using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>The prompt and options that <c>ask</c> and <c>demo</c> share.</summary>
internal sealed partial class QuestionFlags
{
    public const int MaxPromptBytes = 16 << 20;

    private readonly Argument<string?> _prompt = new("PROMPT") { Arity = ArgumentArity.ZeroOrOne };
    private readonly Option<string> _file = new("--file") { Description = "Read the prompt from a text file.", HelpName = "FILE" };
    private readonly Option<string> _system = new("--system") { Description = "Instructions that come before the prompt.", HelpName = "TEXT" };
    private readonly Option<bool> _raw = new("--raw") { Description = "Continue the prompt as it is, without the chat template." };
    private readonly Option<int?> _maxTokens = Flags.Number("--max-tokens", "N", "The longest answer. Left out, the model's default.", 1, int.MaxValue);
    private readonly Option<float?> _temperature = Flags.Number("--temperature", "T", "From 0, the likeliest token each time, to 2.", 0f, 2f);
    private readonly Option<long?> _seed = Flags.Number("--seed", "N", "Makes sampling repeatable.", long.MinValue, long.MaxValue);
    private readonly Option<double?> _bucket = Flags.Bucket();
    private readonly Option<bool> _json = Flags.Json();

    public QuestionFlags(Command command, string whenLeftOut)
    {
        _prompt.Description = $"In quotes, or - for standard input. Left out, {whenLeftOut}.";
        _prompt.Validators.Add(RefuseMistypedOption);
        command.Add(_prompt);
        Array.ForEach(Options, command.Add);
    }

    public Option[] Options => [_file, _system, _raw, _maxTokens, _temperature, _seed, _bucket, _json];

    [GeneratedRegex(@"\A--?[a-zA-Z][\w-]*(=\S*)?\z")]
    private static partial Regex LikeAnOption { get; }

    public bool HasPrompt(ParseResult parsed) => (parsed.GetValue(_prompt) ?? parsed.GetValue(_file)) is not null;

    public bool WantsJson(ParseResult parsed) => parsed.GetValue(_json);

    /// <param name="parsed">The command line.</param>
    /// <param name="otherwise">The prompt if none is given. Null reads standard input, unless that is a terminal.</param>
    /// <param name="stop">Gives up waiting for input.</param>
    public async Task<Question> ReadAsync(ParseResult parsed, string? otherwise, CancellationToken stop)
    {
        if (parsed.GetValue(_raw))
        {
            parsed.Refuse([_system], "needs the chat template, which --raw leaves out. Give one of the two.");
        }

        string text = (parsed.GetValue(_prompt), parsed.GetValue(_file)) switch
        {
            (not null, not null) => throw new FunionException(FunionError.InvalidInput, "There is both a prompt and --file. Give one of the two."),
            ("-", _) or (_, "-") => await ReadAsync(StandardInput, stop),
            (string given, _) => given,
            (_, string path) => await ReadAsync(() => TextFile.Read(path, MaxPromptBytes), stop),
            _ => otherwise ?? (Console.IsInputRedirected
                ? await ReadAsync(StandardInput, stop)
                : throw new FunionException(FunionError.InvalidInput, "There is no prompt. Give one in quotes, with --file or on standard input.")),
        };
        Prompt prompt = parsed.GetValue(_raw) ? new RawPrompt(text)
            : parsed.GetValue(_system) is { } system && !string.IsNullOrWhiteSpace(text) ? new Conversation([new(Role.System, system), new(Role.User, text)])
            : Conversation.Of(text);
        TextOptions options = new()
        {
            MaxTokens = parsed.GetValue(_maxTokens),
            Temperature = parsed.GetValue(_temperature),
            Seed = parsed.GetValue(_seed),
            Bucket = parsed.Seconds(_bucket),
        };
        TextJob.Check(prompt, options);
        return new(prompt, options);
    }

    private static string StandardInput() => TextFile.Read(Console.OpenStandardInput(), "The standard input", MaxPromptBytes);

    /// <summary>On another thread, so that Ctrl-C ends a wait for a pipe. The line ending that editors add is dropped.</summary>
    private static async Task<string> ReadAsync(Func<string> read, CancellationToken stop)
    {
        string text = await Task.Run(read, stop).WaitAsync(stop);
        return text.EndsWith('\n') ? text[..^1] : text;
    }

    /// <summary>The parser would take an unknown option for the prompt, and it would be sent.</summary>
    private static void RefuseMistypedOption(ArgumentResult prompt)
    {
        if (prompt.Tokens is [{ Value: string text }] && LikeAnOption.IsMatch(text))
        {
            string[] known = [.. ((CommandResult)prompt.Parent!).Command.Options.Select(option => option.Name)];
            prompt.AddError($"'{text}' is not an option here. {Spelling.Hint(text, known)}");
        }
    }
}
