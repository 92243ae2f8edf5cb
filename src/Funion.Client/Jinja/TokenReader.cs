namespace Funion.Client;

/// <summary>The parsers' place in a template.</summary>
internal sealed class TokenReader(List<Token> tokens)
{
    private int _at;

    /// <summary>Bounds the parsers' recursion.</summary>
    public Budget Budget { get; } = new();

    public Token Peek(int ahead = 0) => tokens[Math.Min(_at + ahead, tokens.Count - 1)];

    public Token Next() => tokens[Math.Min(_at++, tokens.Count - 1)];

    /// <summary>Whether a name or a symbol stands there.</summary>
    public bool Sees(string text, int ahead = 0) => Peek(ahead) is { Kind: TokenKind.Name or TokenKind.Symbol } token && token.Text == text;

    public bool Take(string text) => TakeAny(text) is not null;

    public string? TakeAny(params ReadOnlySpan<string> texts)
    {
        foreach (string text in texts)
        {
            if (Sees(text))
            {
                return Next().Text;
            }
        }

        return null;
    }

    public void Expect(string text) => _ = TakeAny(text) ?? throw Unexpected($"'{text}'");

    public string Name() => Peek().Kind == TokenKind.Name ? Next().Text : throw Unexpected("a name");

    /// <summary>Items between commas, up to and including <paramref name="close"/>.</summary>
    public List<T> ListUntil<T>(string close, Func<T> item)
    {
        List<T> items = [];
        while (!Take(close))
        {
            items.Add(item());
            if (!Sees(close))
            {
                Expect(",");
            }
        }

        return items;
    }

    public JinjaException Unexpected(string wanted) => new($"it has '{Peek().Text}' where {wanted} should be");
}
