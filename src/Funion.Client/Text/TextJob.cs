using Funion.Protocol;

namespace Funion.Client;

/// <summary>A prompt that is tokenized and checked against its model, and the way from the model's tokens back to an answer.</summary>
internal sealed class TextJob
{
    public const int MaxStops = 16;
    public const int MaxStopLength = 256;

    private readonly ModelTokenizer _tokenizer;
    private readonly Conversation? _conversation;
    private readonly string[] _stops;

    /// <exception cref="FunionException">The job cannot be served. Nothing was sent.</exception>
    public TextJob(ListedModel model, ModelTokenizer tokenizer, Prompt prompt, TextOptions options, DateTimeOffset now)
    {
        Check(prompt, options);
        (Model, _tokenizer, _conversation, _stops) = (model, tokenizer, prompt as Conversation, [.. options.Stop.Where(stop => stop.Length > 0)]);
        ModelProfile profile = model.Offer.Profile;
        int[] tokens = Tokenize(prompt, tokenizer, model.Name, profile.ContextLength, options.MaxTokens, now);
        int maxTokens = options.MaxTokens ?? Math.Clamp(model.Offer.DefaultMaxTokens, 1, profile.ContextLength - tokens.Length);
        Input = new(tokens, maxTokens, options.Over(profile.DefaultSampling));
        Request = new(model.Offer, Input) { Bucket = options.Bucket, Deadline = options.Deadline };
    }

    public ListedModel Model { get; }

    public TextInput Input { get; }

    public JobRequest Request { get; }

    /// <summary>The checks that need no model.</summary>
    public static void Check(Prompt prompt, TextOptions options)
    {
        options.Check();
        IReadOnlyList<Turn> turns = prompt is RawPrompt raw ? [new(Role.User, raw.Text)] : ((Conversation)prompt).Turns;
        string? fault = turns.All(turn => string.IsNullOrWhiteSpace(turn.Content) && turn.Calls.Count == 0) ? "The prompt is empty. Give some text"
            : options.MaxTokens < 1 ? "The limit of tokens must be at least 1. Raise it"
            : options.Stop.Count > MaxStops || options.Stop.Any(stop => stop.Length > MaxStopLength)
                ? $"There may be {MaxStops} stop strings of up to {MaxStopLength} characters. Use fewer or shorter ones"
            : options.Over(new()).Fault() is { } range ? $"The {range}. Change it"
            : null;
        if (fault is not null)
        {
            throw new FunionException(FunionError.InvalidInput, fault + ".");
        }

        if (turns.Sum(turn => (long)turn.Content.Length) > Budget.MaxText)
        {
            throw new FunionException(FunionError.TooLarge, $"The prompt is past the limit of {Budget.MaxText:N0} characters. Shorten it.");
        }
    }

    /// <summary>The prompt's tokens, if they leave room in the context for an answer.</summary>
    public static int[] Tokenize(Prompt prompt, ModelTokenizer tokenizer, string model, int context, int? maxTokens, DateTimeOffset now)
    {
        int[]? tokens = prompt switch
        {
            RawPrompt raw => tokenizer.EncodeRaw(raw.Text, context),
            Conversation conversation when tokenizer.Chat is { } chat => tokenizer.EncodeRendered(chat.Render(conversation, now), context),
            _ => throw new FunionException(
                FunionError.InvalidInput, $"{model} has no chat template. Send raw text (--raw, the page's Raw text, or /v1/completions)."),
        };
        if (tokens is null || tokens.Length >= context)
        {
            string count = tokens is null ? $"more than {context:N0}" : $"{tokens.Length:N0}";
            throw new FunionException(
                FunionError.TooLarge, $"The prompt has {count} tokens, and the context of {model} holds {context:N0}, answer included. Shorten it.");
        }

        if (maxTokens > context - tokens.Length)
        {
            throw new FunionException(
                FunionError.TooLarge,
                $"The prompt's {tokens.Length:N0} tokens and {maxTokens:N0} more do not fit the context of {model}, which holds {context:N0}. "
                + $"Ask for at most {context - tokens.Length:N0} tokens, or shorten the prompt.");
        }

        return tokens.Length > 0 ? tokens : throw new FunionException(FunionError.InvalidInput, "The prompt is empty once tokenized. Give other text.");
    }

    public TextResult Finish(JobResult result)
    {
        TextOutput output = (TextOutput)result.Output;
        (string text, int count, bool cut) = CutAtStop(output.Tokens);
        (text, IReadOnlyList<ToolCall> calls) = _conversation is null
            ? (text, [])
            : ToolCalls.Parse(_tokenizer.Chat!.Opening(_conversation, name => name) + text, _conversation.Tools);
        return new()
        {
            Model = Model.Name,
            Text = text,
            TokenIds = output.Tokens[..count],
            PromptTokens = Input.Tokens.Length,
            FinishReason = calls.Count > 0 ? FinishReason.ToolCalls : cut || output.Stopped ? FinishReason.Stop : FinishReason.Length,
            Calls = _conversation?.OneCall == true ? [.. calls.Take(1)] : calls,
            Attempts = result.Attempts,
            Bucket = result.Bucket,
            Total = result.Total,
        };
    }

    /// <summary>Ends the text where a server that watched for stop strings would have: at the first token that completes one.</summary>
    private (string Text, int Tokens, bool Cut) CutAtStop(int[] tokens)
    {
        string TextOf(int count) => _tokenizer.Decoder.Decode(tokens.AsSpan(0, count), _conversation is not { MustCall: false });
        int? StopIn(string text) => _stops.Select(stop => (int?)text.IndexOf(stop, StringComparison.Ordinal)).Where(at => at >= 0).Min();

        (int without, int with) = (0, tokens.Length);
        string whole = TextOf(with);
        if (StopIn(whole) is null)
        {
            return (whole, with, false);
        }

        while (with - without > 1)
        {
            int middle = (without + with) / 2;
            (without, with) = StopIn(TextOf(middle)) is null ? (middle, with) : (without, middle);
        }

        string reached = TextOf(with);
        return (reached[..StopIn(reached)!.Value], with, true);
    }
}
