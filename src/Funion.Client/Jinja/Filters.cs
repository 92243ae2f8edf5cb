using System.Globalization;

namespace Funion.Client;

/// <summary>Jinja's filters, with the <c>tojson</c> of transformers: keys in their order, and nothing escaped for HTML.</summary>
internal static class Filters
{
    public static object? Apply(string name, object? value, Arguments given, Budget budget)
    {
        using Budget.Level level = budget.Descend();
        List<object?> Items() => Values.Items(value, budget);
        string Text() => ValueWriter.Text(value, budget);
        object? Attribute(object? item) => AttributeOf(item, given.Named.Find("attribute"), budget);

        return name switch
        {
            "safe" => value,
            "string" => Text(),
            "default" or "d" => value is Undefined || (Values.IsTrue(given[1, "boolean"]) && !Values.IsTrue(value)) ? given[0, "default_value"] : value,
            "length" or "count" => Values.Length(value, budget),
            "trim" => Methods.Call(Text(), "strip", given, budget),
            "lower" or "upper" or "title" or "capitalize" or "replace" => Methods.Call(Text(), name, given, budget),
            "indent" => Indent(Text(), given, budget),
            "tojson" => ToJson(value, given, budget),
            "int" => Number(value, budget) is { } real && double.IsFinite(real) ? checked((long)real) : given.Whole(0, "default") ?? 0,
            "float" => Number(value, budget) ?? Values.Real(given[0, "default"]) ?? 0,
            "abs" => Operators.Number(value) < 0 ? Operators.Apply("-", 0L, value, budget) : value,
            "list" => Items(),
            "first" => Values.Member(Items(), 0L, budget),
            "last" => Values.Member(Items(), -1L, budget),
            "reverse" => Values.Slice(value is string ? value : Items(), null, null, -1, budget),
            "join" => Values.Join(Items().ConvertAll(Attribute), given.Text(0, "d") ?? "", budget),
            "sum" => Items().Aggregate((object)0L, (sum, item) => Operators.Apply("+", sum, Attribute(item), budget)),
            "min" or "max" => Values.Member(Sorted(Items(), Attribute, budget), name == "min" ? 0L : -1L, budget),
            "unique" => Items().DistinctBy(item => Values.Key(Fold(Attribute(item), budget), budget)).ToList(),
            "sort" => Values.Slice(
                Sorted(Items(), item => Fold(Attribute(item), budget), budget), null, null, Values.IsTrue(given[0, "reverse"]) ? -1 : 1, budget),
            "items" => Pairs(value, budget),
            "dictsort" => Sorted(Pairs(value, budget), pair => Fold(Values.Member(pair, 0L, budget), budget), budget),
            "map" when given.Positional.Count == 0 => Items().ConvertAll(item => Attribute(item) is not Undefined ? Attribute(item) : given.Named.Find("default")),
            "map" => Each(Items(), given, budget),
            "select" or "reject" => Select(Items(), Undefined.Value, given, name == "select", budget),
            "selectattr" or "rejectattr" => Select(Items(), given[0], given.Skip(1), name == "selectattr", budget),
            _ => throw new JinjaException($"the filter '{name}' is not supported"),
        };
    }

    public static List<object?> Sorted(List<object?> items, Func<object?, object?> key, Budget budget)
    {
        try
        {
            return [.. items.OrderBy(key, Comparer<object?>.Create((left, right) => Operators.Compare(left, right, budget)))];
        }
        catch (InvalidOperationException error) when (error.InnerException is JinjaException cause)
        {
            throw cause;
        }
    }

    /// <summary>Jinja sorts without regard to case.</summary>
    private static object? Fold(object? value, Budget budget) => value is string ? Methods.Call(value, "lower", new([], []), budget) : value;

    private static List<object?> Pairs(object? value, Budget budget) =>
        value is Undefined ? [] : Values.Pairs(value as Map ?? throw Values.Wrong("a mapping", value), budget);

    private static object? AttributeOf(object? item, object? path, Budget budget) => path switch
    {
        Undefined => item,
        string => Values.Items(Methods.Call(path, "split", new(["."], []), budget), budget)
            .Aggregate(item, (target, key) => Values.Member(target, key, budget)),
        _ => Values.Member(item, path, budget),
    };

    private static List<object?> Each(List<object?> items, Arguments given, Budget budget)
    {
        Arguments rest = given.Skip(1);
        budget.Spend(rest.Positional.Count);
        return items.ConvertAll(item => Apply(given.RequiredText(0), item, rest, budget));
    }

    private static List<object?> Select(List<object?> items, object? path, Arguments given, bool keep, Budget budget)
    {
        Arguments rest = given.Skip(1);
        return items.FindAll(item => keep == (given.Text(0) is { } test
            ? Predicates.Apply(test, AttributeOf(item, path, budget), rest, budget)
            : Values.IsTrue(AttributeOf(item, path, budget))));
    }

    private static double? Number(object? value, Budget budget) =>
        Values.Key(value, budget) is string text && double.TryParse(text, CultureInfo.InvariantCulture, out double real) ? real : Values.Real(value);

    private static string? Spaces(object? width, Budget budget) =>
        width is null or Undefined ? null : width as string ?? Operators.Apply("*", " ", width, budget) as string;

    private static string Indent(string text, Arguments given, Budget budget)
    {
        string margin = Spaces(given[0, "width"], budget) ?? "    ";
        List<object?> lines = Values.Items(Methods.Call(text, "split", new(["\n"], []), budget), budget);
        bool Indents(object? line, int index) => Values.IsTrue(index == 0 ? given[1, "first"] : Values.IsTrue(line) ? true : given[2, "blank"]);
        return Values.Join([.. lines.Select((line, index) => Indents(line, index) ? Values.Join([margin, line], "", budget) : line)], "\n", budget);
    }

    private static string ToJson(object? value, Arguments given, Budget budget)
    {
        string? indent = Spaces(given[1, "indent"], budget);
        (string comma, string colon) = given[2, "separators"] is List<object?> and [string between, string after]
            ? (between, after)
            : (indent is null ? ", " : ",", ": ");
        return new ValueWriter(budget) { Json = true, Indent = indent, Comma = comma, Colon = colon, SortKeys = Values.IsTrue(given[3, "sort_keys"]) }
            .Write(value);
    }
}
