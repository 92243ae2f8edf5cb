namespace Funion.Client;

/// <summary>The binary operators, as Python has them, on 64-bit numbers.</summary>
internal static class Operators
{
    public static object Apply(string symbol, object? left, object? right, Budget budget) => (symbol, left, right) switch
    {
        ("==", _, _) => AreEqual(left, right, budget),
        ("!=", _, _) => !AreEqual(left, right, budget),
        ("<", _, _) => Compare(left, right, budget) < 0,
        ("<=", _, _) => Compare(left, right, budget) <= 0,
        (">", _, _) => Compare(left, right, budget) > 0,
        (">=", _, _) => Compare(left, right, budget) >= 0,
        ("in", _, _) => Contains(right, left, budget),
        ("~", _, _) or ("+", string, string) => Values.Join([left, right], "", budget),
        ("+", string, _) => throw Values.Wrong("a string", right),
        ("+", List<object?>, List<object?>) => Values.Items(left, budget).Concat(Values.Items(right, budget)).ToList(),
        ("*", string text, long count) => Repeat(text, count, budget),
        ("*", long count, string text) => Repeat(text, count, budget),
        ("*", List<object?>, long count) => Values.Range(0, count, 1, budget).SelectMany(_ => Values.Items(left, budget)).ToList(),
        (not "/", long or bool, long or bool) => OnWhole(symbol, Values.Whole(left)!.Value, Values.Whole(right)!.Value),
        _ => OnReal(symbol, Number(left), Number(right)),
    };

    public static bool AreEqual(object? left, object? right, Budget budget)
    {
        using Budget.Level level = budget.Descend();
        return (left, right) switch
        {
            (string, string) or (long, long) => Compare(left, right, budget) == 0,
            (List<object?> a, List<object?> b) => a.Count == b.Count && a.Zip(b).All(pair => AreEqual(pair.First, pair.Second, budget)),
            (Map a, Map b) => a.Count == b.Count && a.All(pair => AreEqual(pair.Value, b.Find(Values.Key(pair.Key, budget)), budget)),
            _ => Values.Real(left) is { } real ? real == Values.Real(right) : ReferenceEquals(left, right),
        };
    }

    public static int Compare(object? left, object? right, Budget budget)
    {
        budget.SpendOnText(Math.Min((left as string)?.Length ?? 0, (right as string)?.Length ?? 0));
        return (left, right) switch
        {
            (string a, string b) => string.CompareOrdinal(a, b),
            (long a, long b) => a.CompareTo(b),
            _ => Number(left).CompareTo(Number(right)),
        };
    }

    public static double Number(object? value) => Values.Real(value) ?? throw Values.Wrong("a number", value);

    private static bool Contains(object? container, object? item, Budget budget)
    {
        if (container is string text)
        {
            string needle = item as string ?? throw Values.Wrong("a string", item);
            budget.SpendOnSearch(text, needle);
            return text.Contains(needle, StringComparison.Ordinal);
        }

        return container is Map map
            ? map.ContainsKey(Values.Key(item, budget))
            : Values.Items(container, budget).Any(other => AreEqual(item, other, budget));
    }

    private static string Repeat(string text, long count, Budget budget)
    {
        int times = text.Length == 0 ? 0 : (int)Math.Clamp(count, 0, int.MaxValue);
        budget.SpendOnText((long)text.Length * times);
        return string.Concat(Enumerable.Repeat(text, times));
    }

    private static object OnWhole(string symbol, long left, long right) => symbol switch
    {
        "+" => checked(left + right),
        "-" => checked(left - right),
        "*" => checked(left * right),
        "//" => (left / right) - (left % right != 0 && (left < 0) != (right < 0) ? 1 : 0),
        "%" => checked((left % right) + right) % right,
        _ => right < 0 ? Math.Pow(left, right) : (object)checked((long)Math.Pow(left, right)),
    };

    private static double OnReal(string symbol, double left, double right) => symbol switch
    {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "**" => Math.Pow(left, right),
        _ when right == 0 => throw new DivideByZeroException(),
        "/" => left / right,
        "//" => Math.Floor(left / right),
        _ => left - (right * Math.Floor(left / right)),
    };
}
