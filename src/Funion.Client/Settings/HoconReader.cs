using System.Globalization;
using System.Text;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>
/// Reads the HOCON that Funion's files use: objects, lists, dotted keys, comments, quoted and plain strings, included files and
/// environment variables. Clients carry no Akka, and Akka's own reader names no line for a setting that is wrong.
/// </summary>
internal sealed class HoconReader
{
    public const int MaxBytes = 1 << 20;
    public const int MaxDepth = 32;
    public const int MaxFiles = 16;

    private const char End = '\0';

    private readonly string _file;
    private readonly string _text;
    private readonly List<string> _filesRead;
    private int _at;
    private int _line = 1;

    private HoconReader(string file, List<string> filesRead)
    {
        (_file, _text, _filesRead) = (file, TextFile.Read(file, MaxBytes), filesRead);
        filesRead.Add(file);
    }

    private char Next => _at < _text.Length ? _text[_at] : End;

    private bool AtComment => Next == '#' || At("//");

    public static HoconObject Read(string path) => new HoconReader(path, []).ReadFile(0);

    private HoconObject ReadFile(int depth)
    {
        SkipBlank(lines: true);
        HoconObject root = ReadFields(Take("{") ? '}' : End, depth);
        SkipBlank(lines: true);
        return Next == End ? root : throw Fault("There is text after the last '}'. Check the braces.");
    }

    private HoconObject ReadFields(char closer, int depth)
    {
        HoconObject fields = new(_file, _line);
        while (HasItem(closer, fields.Line))
        {
            if (Take("include ") || Take("include\t"))
            {
                Include(fields, depth + 1);
            }
            else
            {
                ReadField(fields, depth + 1);
            }

            EndItem(closer);
        }

        return fields;
    }

    private void ReadField(HoconObject owner, int depth)
    {
        CheckDepth(depth);
        int line = _line;
        string key = Next == '"' ? ReadQuoted() : ReadWhile(letter => char.IsLetterOrDigit(letter) || letter is '-' or '_');
        if (key.Length == 0)
        {
            throw Fault($"A setting's name should stand here, not {Show(Next)}. Check the braces and quotes before it.");
        }

        if (Take("."))
        {
            HoconObject inner = new(_file, line);
            ReadField(inner, depth + 1);
            owner.Merge(key, inner);
            return;
        }

        SkipBlank(lines: true);
        if (!Take("=") && !Take(":") && Next != '{')
        {
            throw Fault($"'{key}' has no value. Write {key} = VALUE.", line);
        }

        SkipBlank(lines: false);
        int valueLine = _line;
        SkipBlank(lines: true);
        if (_line != valueLine && Next is not ('{' or '[' or '"'))
        {
            throw Fault($"'{key}' has no value. Give it one, or remove the line.", line);
        }

        if (ReadValue(depth) is { } value)
        {
            owner.Merge(key, value);
        }
    }

    /// <summary>Null for an optional variable that is not set, which leaves the setting as it was.</summary>
    private HoconValue? ReadValue(int depth)
    {
        CheckDepth(depth);
        int line = _line;
        if (Take("{"))
        {
            return ReadFields('}', depth);
        }

        if (!Take("["))
        {
            return ReadText() is { } text ? new HoconText(_file, line, text) : null;
        }

        List<HoconValue> items = [];
        while (HasItem(']', line))
        {
            if (ReadValue(depth + 1) is { } item)
            {
                items.Add(item);
            }

            EndItem(']');
        }

        return new HoconList(_file, line, items);
    }

    private string? ReadText()
    {
        StringBuilder? text = null;
        int start = _at;
        for (string gap = ""; !AtComment && Next is not (End or '\n' or ',' or '}' or ']'); gap = ReadWhile(IsSpace))
        {
            if ((Next == '"' ? ReadQuoted() : Take("${") ? ReadVariable() : ReadPlain()) is { } part)
            {
                text = (text?.Append(gap) ?? new()).Append(part);
            }
        }

        return _at > start ? text?.ToString() : throw Fault($"A value should stand here, not {Show(Next)}. Write one, or \"\" for none.");
    }

    private string ReadPlain()
    {
        string plain = ReadWhile(letter => !char.IsWhiteSpace(letter) && !"$\"{}[]=,#“”‘’'".Contains(letter) && !AtComment);
        return plain.Length == 0 || (plain.EndsWith(':') && At("//"))
            ? throw Fault($"{Show(Next)} cannot stand in a plain value. Put the value in straight double quotes, one setting a line.")
            : plain;
    }

    private string? ReadVariable()
    {
        bool optional = Take("?");
        string name = ReadWhile(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_');
        if (name.Length == 0 || !Take("}"))
        {
            throw Fault("Only environment variables can be substituted. Write ${NAME} or ${?NAME}.");
        }

        return Environment.GetEnvironmentVariable(name)
            ?? (optional ? null : throw Fault($"The environment variable {name} is not set. Set it, or write the value here."));
    }

    private string ReadQuoted()
    {
        int line = _line;
        string quote = At("\"\"\"") ? "\"\"\"" : "\"";
        _at += quote.Length;
        StringBuilder text = new();
        while (!Take(quote))
        {
            if (Next == End || (Next == '\n' && quote.Length == 1))
            {
                throw Fault("A string has no closing quote. Add one.", line);
            }

            text.Append(quote.Length == 1 && Take("\\") ? ReadEscape() : Advance());
        }

        return text.ToString();
    }

    private char ReadEscape()
    {
        if (Next == 'u' && _at + 5 <= _text.Length
            && ushort.TryParse(_text.AsSpan(_at + 1, 4), NumberStyles.AllowHexSpecifier, null, out ushort code))
        {
            _at += 5;
            return (char)code;
        }

        int known = "\"\\/bfnrt".IndexOf(Next);
        _at++;
        return known >= 0 ? "\"\\/\b\f\n\r\t"[known] : throw Fault("A backslash in quotes starts an escape. Double it, or use / in a path.");
    }

    private void Include(HoconObject owner, int depth)
    {
        SkipBlank(lines: false);
        string path = Next == '"'
            ? Path.Combine(Path.GetDirectoryName(_file) ?? "", ReadQuoted())
            : throw Fault("Only a file can be included. Write include \"NAME.conf\".");
        if (!File.Exists(path) || _filesRead.Count >= MaxFiles)
        {
            throw Fault(File.Exists(path)
                ? $"More than {MaxFiles} files are included. Check that none includes itself."
                : $"The included file {path} is missing. Put it there, or correct its name.");
        }

        foreach ((string key, HoconValue value) in new HoconReader(path, _filesRead).ReadFile(depth).Fields)
        {
            owner.Merge(key, value);
        }
    }

    private bool HasItem(char closer, int openedAt)
    {
        SkipBlank(lines: true);
        if (Next == End)
        {
            return closer == End ? false : throw Fault($"What opens here is never closed. Add the missing '{closer}'.", openedAt);
        }

        return !Take(closer.ToString());
    }

    private void EndItem(char closer)
    {
        int line = _line;
        SkipBlank(lines: true);
        if (!Take(",") && _line == line && Next != closer && Next != End)
        {
            throw Fault($"{Show(Next)} follows a complete value. Check the braces, and put a comma or a new line between settings.");
        }
    }

    private void SkipBlank(bool lines)
    {
        while (IsSpace(Next) || (lines && Next == '\n') || AtComment)
        {
            _ = AtComment ? ReadWhile(letter => letter != '\n').Length : Advance();
        }
    }

    private string ReadWhile(Func<char, bool> belongs)
    {
        int start = _at;
        while (Next != End && belongs(Next))
        {
            _at++;
        }

        return _text[start.._at];
    }

    private char Advance()
    {
        _line += Next == '\n' ? 1 : 0;
        return _text[_at++];
    }

    private bool At(string text) => _text.AsSpan(_at).StartsWith(text, StringComparison.Ordinal);

    private bool Take(string text)
    {
        bool found = At(text);
        _at += found ? text.Length : 0;
        return found;
    }

    private void CheckDepth(int depth)
    {
        if (depth > MaxDepth)
        {
            throw Fault($"Settings nest more than {MaxDepth} deep. Check the braces.");
        }
    }

    private FunionException Fault(string message, int? line = null) => new HoconObject(_file, line ?? _line).Fault(message);

    private static bool IsSpace(char letter) => letter != '\n' && (char.IsWhiteSpace(letter) || letter == '\uFEFF');

    private static string Show(char letter) => letter switch
    {
        End => "the end of the file",
        '\n' => "the end of the line",
        _ => char.IsControl(letter) ? $"U+{(int)letter:X4}" : $"'{letter}'",
    };
}
