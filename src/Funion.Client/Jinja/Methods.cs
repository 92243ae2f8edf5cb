using System.Globalization;

namespace Funion.Client;

/// <summary>Python's methods of strings and mappings. As in transformers' sandbox, none changes its target.</summary>
internal static class Methods
{
    public static object? Call(object? target, string name, Arguments given, Budget budget) => (target, name) switch
    {
        (string text, _) => OfText(text, name, given, budget),
        (Map map, "items") => Values.Pairs(map, budget),
        (Map map, "keys") => Values.Items(map, budget),
        (Map map, "values") => Values.Items(map.Values.ToList(), budget),
        (Map map, "get") => map.TryGetValue(Values.Key(given[0], budget), out object? value) ? value : given[1] is Undefined ? null : given[1],
        _ => throw Values.Wrong($"a value with the method '{name}'", target),
    };

    private static object OfText(string text, string name, Arguments given, Budget budget)
    {
        budget.SpendOnText(text.Length);
        budget.SpendOnSearch(text, given[0] as string ?? "");
        return name switch
        {
            "strip" or "lstrip" or "rstrip" => Strip(text, given.Text(0), start: name != "rstrip", end: name != "lstrip"),
            "lower" => text.ToLowerInvariant(),
            "upper" => text.ToUpperInvariant(),
            "title" => CultureInfo.InvariantCulture.TextInfo.ToTitleCase(text.ToLowerInvariant()),
            "capitalize" => text.Length == 0 ? text : char.ToUpperInvariant(text[0]) + text[1..].ToLowerInvariant(),
            "startswith" => Affixes(given[0], budget).Any(affix => text.StartsWith(affix, StringComparison.Ordinal)),
            "endswith" => Affixes(given[0], budget).Any(affix => text.EndsWith(affix, StringComparison.Ordinal)),
            "find" => Position(text, text.IndexOf(given.RequiredText(0), StringComparison.Ordinal), budget),
            "rfind" => Position(text, text.LastIndexOf(given.RequiredText(0), StringComparison.Ordinal), budget),
            "count" => Split(text, given.RequiredText(0), null, budget).Count - 1L,
            "split" => Split(text, given.Text(0, "sep"), given.Whole(1, "maxsplit"), budget),
            "splitlines" => text.Length == 0 ? [] : Split(text.EndsWith('\n') ? text[..^1] : text, "\n", null, budget),
            "replace" => Values.Join(Split(text, given.RequiredText(0), given.Whole(2, "count"), budget), given.RequiredText(1), budget),
            "join" => Values.Join(Values.Items(given[0], budget), text, budget),
            _ => throw new JinjaException($"the method '{name}' is not supported"),
        };
    }

    private static string Strip(string text, string? letters, bool start, bool end)
    {
        // Python counts the four separators below U+0020 as white space, and .NET does not.
        bool Strips(char letter) => letters?.Contains(letter) ?? (char.IsWhiteSpace(letter) || letter is >= '\x1c' and <= '\x1f');

        (int from, int to) = (0, text.Length);
        while (start && from < to && Strips(text[from]))
        {
            from++;
        }

        while (end && from < to && Strips(text[to - 1]))
        {
            to--;
        }

        return text[from..to];
    }

    private static long Position(string text, int index, Budget budget) => index < 0 ? -1 : Values.Length(text[..index], budget);

    private static IEnumerable<string> Affixes(object? given, Budget budget) =>
        (given as List<object?> ?? [given]).Select(affix => Values.Key(affix, budget) as string ?? throw Values.Wrong("a string", affix));

    private static List<object?> Split(string text, string? separator, long? limit, Budget budget)
    {
        int count = limit is >= 0 and < int.MaxValue ? (int)limit + 1 : int.MaxValue;
        string[] parts = separator switch
        {
            null => text.Split((char[]?)null, count, StringSplitOptions.RemoveEmptyEntries),
            "" => throw new JinjaException("it splits at an empty string"),
            _ => text.Split(separator, count),
        };
        budget.Spend(2L * parts.Length);
        return [.. parts];
    }
}
