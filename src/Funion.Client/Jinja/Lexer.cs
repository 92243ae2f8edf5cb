using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Funion.Client;

internal enum TokenKind
{
    Text,
    Name,
    Literal,
    Symbol,
    End,
}

/// <param name="Kind">Tag delimiters are symbols.</param>
/// <param name="Text">Of a name or a symbol.</param>
/// <param name="Value">Of text or a literal.</param>
internal readonly record struct Token(TokenKind Kind, string Text, object? Value = null);

/// <summary>Splits a template into tokens, and applies Jinja's rules for the white space around tags.</summary>
internal sealed partial class Lexer
{
    private readonly string _source;
    private readonly List<Token> _tokens = [];
    private int _at;

    private Lexer(string source)
    {
        source = source.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        _source = source.EndsWith('\n') ? source[..^1] : source;
    }

    public static List<Token> Read(string source)
    {
        Lexer lexer = new(source);
        while (lexer._at < lexer._source.Length)
        {
            lexer.ReadTextAndTag();
        }

        lexer._tokens.Add(new(TokenKind.End, "the end"));
        return lexer._tokens;
    }

    [GeneratedRegex(@"\{([{%#])([-+]?)")]
    private static partial Regex TagStart { get; }

    [GeneratedRegex(@"\G(?:(?<name>[A-Za-z_][A-Za-z0-9_]{0,99})|(?<number>[0-9]+(?<real>(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?))|//|\*\*|[=!<>]=|[-+*/%~<>=|.,:()\[\]{}])")]
    private static partial Regex Word { get; }

    private void ReadTextAndTag()
    {
        Match tag = TagStart.Match(_source, _at);
        string text = _source[_at..(tag.Success ? tag.Index : ^0)];
        string kind = tag.Groups[1].Value;
        if (tag.Groups[2].Value == "-")
        {
            text = text.TrimEnd();
        }
        else if (tag.Success && kind != "{" && tag.Groups[2].Value != "+")
        {
            int line = text.LastIndexOf('\n') + 1;
            bool startsLine = line > 0 || _at == 0 || _source[_at - 1] == '\n';
            text = startsLine && text.AsSpan(line).IsWhiteSpace() ? text[..line] : text;
        }

        if (text.Length > 0)
        {
            _tokens.Add(new(TokenKind.Text, "text", text));
        }

        _at = tag.Success ? tag.Index + tag.Length : _source.Length;
        if (kind == "#")
        {
            int end = _source.IndexOf("#}", _at, StringComparison.Ordinal);
            _at = end < 0 ? throw new JinjaException("a comment is not closed") : end > _at && _source[end - 1] is '-' or '+' ? end - 1 : end;
            TryClose("#}");
        }
        else if (tag.Success)
        {
            _tokens.Add(new(TokenKind.Symbol, "{" + kind));
            ReadTag(kind == "{" ? "}}" : "%}");
        }
    }

    private void ReadTag(string close)
    {
        // Inside a mapping, "}}" closes braces and not the tag.
        int braces = 0;
        while (true)
        {
            SkipSpace();
            if (braces == 0 && TryClose(close))
            {
                _tokens.Add(new(TokenKind.Symbol, close));
                return;
            }

            Token token = _at == _source.Length ? throw new JinjaException("a tag is not closed")
                : _source[_at] is '"' or '\'' ? ReadString()
                : ReadWord();
            braces += token.Text == "{" ? 1 : token.Text == "}" ? -1 : 0;
            _tokens.Add(token);
        }
    }

    private bool TryClose(string close)
    {
        char sign = _at < _source.Length && _source[_at] is '-' or '+' ? _source[_at] : ' ';
        int start = sign == ' ' ? _at : _at + 1;
        if (!_source.AsSpan(start).StartsWith(close))
        {
            return false;
        }

        _at = start + close.Length;
        if (sign == '-')
        {
            SkipSpace();
        }
        else if (sign == ' ' && close != "}}" && _source.AsSpan(_at).StartsWith('\n'))
        {
            _at++;
        }

        return true;
    }

    private void SkipSpace() => _at = _source.Length - _source.AsSpan(_at).TrimStart().Length;

    private Token ReadWord()
    {
        Match word = Word.Match(_source, _at);
        _at += word.Success ? word.Length : throw new JinjaException($"a tag holds the character U+{(int)_source[_at]:X4}");
        if (!word.Groups["number"].Success)
        {
            return new(word.Groups["name"].Success ? TokenKind.Name : TokenKind.Symbol, word.Value);
        }

        return word.Groups["real"].Length == 0 && long.TryParse(word.Value, CultureInfo.InvariantCulture, out long whole)
            ? new(TokenKind.Literal, "a number", whole)
            : new(TokenKind.Literal, "a number", double.Parse(word.Value, CultureInfo.InvariantCulture));
    }

    private Token ReadString()
    {
        char quote = _source[_at++];
        StringBuilder text = new();
        for (char next; (next = NextInString()) != quote;)
        {
            if (next != '\\')
            {
                text.Append(next);
                continue;
            }

            next = NextInString();
            text.Append(next switch
            {
                'n' => "\n",
                't' => "\t",
                'r' => "\r",
                'b' => "\b",
                'f' => "\f",
                'v' => "\v",
                '\n' => "",
                'x' => ReadCodePoint(2),
                'u' => ReadCodePoint(4),
                'U' => ReadCodePoint(8),
                '\\' or '"' or '\'' => next.ToString(),
                _ => "\\" + next,
            });
        }

        return new(TokenKind.Literal, "a string", text.ToString());
    }

    private char NextInString() => _at < _source.Length ? _source[_at++] : throw new JinjaException("a string is not closed");

    private string ReadCodePoint(int digits)
    {
        string hex = string.Concat(Enumerable.Range(0, digits).Select(_ => NextInString()));
        return uint.TryParse(hex, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out uint code) && code <= 0x10FFFF
            ? code <= char.MaxValue ? ((char)code).ToString() : char.ConvertFromUtf32((int)code)
            : throw new JinjaException("a string holds a bad escape");
    }
}
