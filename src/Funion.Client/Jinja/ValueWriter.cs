using System.Globalization;
using System.Text;

namespace Funion.Client;

/// <summary>Writes values as Python's <c>str</c> and <c>json.dumps</c> do, since those are the forms that models were trained on.</summary>
internal sealed class ValueWriter(Budget budget)
{
    private readonly StringBuilder _output = new();

    public bool Json { get; init; }

    /// <summary>Null keeps everything on one line.</summary>
    public string? Indent { get; init; }

    public bool SortKeys { get; init; }

    public string Comma { get; init; } = ", ";

    public string Colon { get; init; } = ": ";

    public static string Text(object? value, Budget budget) => value switch
    {
        string text => text,
        Undefined => "",
        _ => new ValueWriter(budget).Write(value),
    };

    public string Write(object? value)
    {
        Write(value, 0);
        return _output.ToString();
    }

    private void Write(object? value, int depth)
    {
        using Budget.Level level = budget.Descend();
        if (value is List<object?> list)
        {
            WriteAll("[", list, "]", depth, item => Write(item, depth + 1));
        }
        else if (value is Map map)
        {
            IEnumerable<object> keys = SortKeys ? Filters.Sorted(Values.Items(map, budget), key => key, budget).Cast<object>() : map.Keys;
            WriteAll("{", keys, "}", depth, key =>
            {
                Write(Json ? Text(key, budget) : key, depth + 1);
                Add(Colon);
                Write(map[key], depth + 1);
            });
        }
        else
        {
            Add(value switch
            {
                null => Json ? "null" : "None",
                true => Json ? "true" : "True",
                false => Json ? "false" : "False",
                long whole => whole.ToString(CultureInfo.InvariantCulture),
                double real => Real(real),
                string text => Quote(text),
                _ => throw Values.Wrong("a value that can be written", value),
            });
        }
    }

    private void WriteAll<T>(string open, IEnumerable<T> items, string close, int depth, Action<T> write)
    {
        Add(open);
        bool any = false;
        foreach (T item in items)
        {
            Add(any ? Comma : "");
            NewLine(depth + 1);
            write(item);
            any = true;
        }

        if (any)
        {
            NewLine(depth);
        }

        Add(close);
    }

    private void NewLine(int depth)
    {
        for (int i = 0; Indent is not null && i <= depth; i++)
        {
            Add(i == 0 ? "\n" : Indent);
        }
    }

    private void Add(string text) => budget.Append(_output, text);

    private static string Real(double real)
    {
        string text = real.ToString("R", CultureInfo.InvariantCulture).ToLowerInvariant();
        return text.All(letter => char.IsAsciiDigit(letter) || letter == '-') ? text + ".0" : text;
    }

    private string Quote(string text)
    {
        char quote = Json || (text.Contains('\'') && !text.Contains('"')) ? '"' : '\'';
        StringBuilder quoted = new(text.Length + 2);
        quoted.Append(quote);
        foreach (char letter in text)
        {
            _ = letter switch
            {
                '\n' => quoted.Append("\\n"),
                '\r' => quoted.Append("\\r"),
                '\t' => quoted.Append("\\t"),
                '\b' when Json => quoted.Append("\\b"),
                '\f' when Json => quoted.Append("\\f"),
                < ' ' => quoted.Append(Json ? "\\u00" : "\\x").Append(Convert.ToHexStringLower([(byte)letter])),
                _ when letter == quote || letter == '\\' => quoted.Append('\\').Append(letter),
                _ => quoted.Append(letter),
            };
        }

        return quoted.Append(quote).ToString();
    }
}
