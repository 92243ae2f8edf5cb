using System.Text;
using System.Text.Json;

namespace Funion.Client;

/// <summary>A name or member that does not exist. It prints as nothing and iterates as empty.</summary>
internal sealed class Undefined
{
    public static readonly Undefined Value = new();
}

/// <summary>A mapping that keeps its order, as Python's does.</summary>
internal sealed class Map : OrderedDictionary<object, object?>
{
    /// <summary>Only what <c>namespace()</c> made may be assigned to.</summary>
    public bool IsNamespace { get; init; }

    public object? Find(object? key) => key is not null && TryGetValue(key, out object? value) ? value : Undefined.Value;
}

internal delegate object? Function(Arguments arguments);

internal sealed record Arguments(List<object?> Positional, Map Named)
{
    /// <summary>The argument at this place or by this name, or <see cref="Undefined"/>.</summary>
    public object? this[int index, string name = ""] => index < Positional.Count ? Positional[index] : Named.Find(name);

    public string? Text(int index, string name = "") =>
        this[index, name] is null or Undefined ? null : this[index, name] as string ?? throw Values.Wrong("a string", this[index, name]);

    public string RequiredText(int index) => Text(index) ?? throw Values.Wrong("a string", this[index]);

    public long? Whole(int index, string name = "") => Values.Whole(this[index, name]);

    public Arguments Skip(int count) => new([.. Positional.Skip(count)], Named);
}

/// <summary>
/// Python's rules for a template's values, which are null, <see cref="Undefined"/>, bool, long, double, string, a list of values,
/// <see cref="Map"/> and <see cref="Function"/>. Strings are counted in code points.
/// </summary>
internal static class Values
{
    /// <param name="json">Of bounded depth, as every parsed document is.</param>
    /// <param name="text">Applied to each string, keys included.</param>
    public static object? FromJson(JsonElement json, Func<string, string> text)
    {
        if (json.ValueKind == JsonValueKind.Object)
        {
            Map map = [];
            foreach (JsonProperty property in json.EnumerateObject())
            {
                map[text(property.Name)] = FromJson(property.Value, text);
            }

            return map;
        }

        return json.ValueKind switch
        {
            JsonValueKind.Array => json.EnumerateArray().Select(item => FromJson(item, text)).ToList(),
            JsonValueKind.String => text(json.GetString()!),
            JsonValueKind.Number => json.TryGetInt64(out long whole) ? (object)whole : json.GetDouble(),
            JsonValueKind.True => true,
            JsonValueKind.False => false,
            _ => null,
        };
    }

    public static bool IsTrue(object? value) => value switch
    {
        null or Undefined => false,
        string text => text.Length > 0,
        List<object?> list => list.Count > 0,
        Map map => map.IsNamespace || map.Count > 0,
        _ => Real(value) != 0,
    };

    public static double? Real(object? value) => value switch { bool flag => flag ? 1 : 0, long whole => whole, double real => real, _ => null };

    public static long? Whole(object? value) => value switch
    {
        null or Undefined => null,
        bool flag => flag ? 1 : 0,
        long whole => whole,
        _ => throw Wrong("a whole number", value),
    };

    public static List<object?> Items(object? value, Budget budget)
    {
        // A string or a mapping becomes a new list, which takes more room than it does.
        budget.Spend(value switch { string text => 2L * text.Length, Map map => map.Count, List<object?> list => list.Count, _ => 1 });
        return value switch
        {
            List<object?> list => list,
            Map map => [.. map.Keys],
            string text => [.. text.EnumerateRunes().Select(rune => rune.ToString())],
            Undefined => [],
            _ => throw Wrong("something to loop over", value),
        };
    }

    public static List<object?> Pairs(Map map, Budget budget)
    {
        budget.Spend(4L * map.Count);
        return [.. map.Select(pair => new List<object?> { pair.Key, pair.Value })];
    }

    public static long Length(object? value, Budget budget)
    {
        budget.SpendOnText((value as string)?.Length ?? 0);
        return value switch
        {
            string text => text.Length - text.Count(char.IsLowSurrogate),
            List<object?> list => list.Count,
            Map map => map.Count,
            Undefined => 0,
            _ => throw Wrong("something with a length", value),
        };
    }

    /// <summary>Hashing a long key is work too.</summary>
    public static object Key(object? key, Budget budget)
    {
        budget.SpendOnText((key as string)?.Length ?? 0);
        return key ?? Undefined.Value;
    }

    public static object? Member(object? target, object? key, Budget budget) => (target, key) switch
    {
        (Undefined, _) => throw new JinjaException("it looks inside a value that is undefined"),
        (Map map, _) => map.Find(Key(key, budget)),
        (List<object?> list, long index) => index >= -list.Count && index < list.Count ? list[(int)(index < 0 ? index + list.Count : index)] : Undefined.Value,
        (string, long) => Member(Items(target, budget), key, budget),
        _ => Undefined.Value,
    };

    public static object Slice(object? target, long? start, long? stop, long step, Budget budget)
    {
        string? plain = step == 1 && target is string text && Length(text, budget) == text.Length ? text : null;
        List<object?> items = plain is not null ? [] : target is string or List<object?> ? Items(target, budget) : throw Wrong("a list", target);
        int count = plain?.Length ?? items.Count;
        long Bound(long index) => step > 0
            ? Math.Clamp(index < 0 ? index + count : index, 0, count)
            : Math.Clamp(index < 0 ? index + count : index, -1, count - 1);

        long first = Bound(start ?? (step > 0 ? 0 : count));
        long last = Bound(stop ?? (step > 0 ? count : -count - 1));
        if (plain is not null)
        {
            return plain[(int)first..(int)Math.Max(first, last)];
        }

        List<object?> picked = [.. Range(first, last, step, budget).Select(index => items[(int)index])];
        return target is string ? Join(picked, "", budget) : picked;
    }

    public static IEnumerable<long> Range(long start, long stop, long step, Budget budget)
    {
        for (long at = step == 0 ? throw new JinjaException("it steps by zero") : start; step > 0 ? at < stop : at > stop; at = checked(at + step))
        {
            budget.Spend();
            yield return at;
        }
    }

    public static string Join(List<object?> items, string separator, Budget budget)
    {
        StringBuilder joined = new();
        for (int i = 0; i < items.Count; i++)
        {
            budget.Append(joined, i > 0 ? separator : "");
            budget.Append(joined, ValueWriter.Text(items[i], budget));
        }

        return joined.ToString();
    }

    public static JinjaException Wrong(string wanted, object? value) => new($"it needs {wanted} and has " + value switch
    {
        null => "none",
        Undefined => "an undefined value",
        string => "a string",
        List<object?> => "a list",
        Map => "a mapping",
        Function => "a function",
        _ => "a number",
    });
}
