using System.Globalization;
using System.Text.RegularExpressions;

namespace Funion.Client;

/// <summary>The functions that every template may call.</summary>
internal static partial class Globals
{
    public static Scope Create(Budget budget, DateTime utc) => new(null)
    {
        ["raise_exception"] = new Function(given => throw new JinjaException(ValueWriter.Text(given[0], budget), raised: true)),
        ["strftime_now"] = new Function(given => Format(utc, given.RequiredText(0), budget)),
        ["dict"] = new Function(given => given.Named),
        ["namespace"] = new Function(given => Namespace(given, budget)),
        ["range"] = new Function(given => Values
            .Range(given.Whole(1) is null ? 0 : given.Whole(0) ?? 0, given.Whole(1) ?? given.Whole(0) ?? 0, given.Whole(2) ?? 1, budget)
            .Cast<object?>().ToList()),
    };

    [GeneratedRegex("%(-?)(.)")]
    private static partial Regex Directive { get; }

    private static Map Namespace(Arguments given, Budget budget)
    {
        Map map = new() { IsNamespace = true };
        foreach ((object key, object? value) in (given[0] as Map ?? []).Concat(given.Named))
        {
            map[Values.Key(key, budget)] = value;
        }

        return map;
    }

    private static string Format(DateTime time, string format, Budget budget)
    {
        budget.Spend(8L * format.Length);
        return Directive.Replace(format, directive =>
        {
            string? pattern = directive.Groups[2].Value switch
            {
                "Y" => "yyyy",
                "y" => "yy",
                "m" => "MM",
                "B" => "MMMM",
                "b" => "MMM",
                "d" => "dd",
                "A" => "dddd",
                "a" => "ddd",
                "F" => "yyyy-MM-dd",
                "H" => "HH",
                "I" => "hh",
                "M" => "mm",
                "S" => "ss",
                "p" => "tt",
                "%" => "'%'",
                _ => null,
            };
            string text = pattern is null ? directive.Value : time.ToString(pattern, CultureInfo.InvariantCulture);
            return directive.Groups[1].Length > 0 && text is ['0', _] ? text[1..] : text;
        });
    }
}
