using System.Globalization;
using System.Text.RegularExpressions;

namespace Funion.Client;

/// <summary>
/// Typed reading of one object of a configuration file. A setting that is absent gives null; one that is wrong is named with its
/// file and line. A section is opened with the keys it may hold, so a misspelt key is named before anything is found missing.
/// </summary>
internal sealed partial class SettingsSection
{
    private static readonly (string[] Names, double Scale)[] Seconds =
    [
        (["ms", "milli", "millis", "millisecond", "milliseconds"], 0.001), (["s", "second", "seconds"], 1),
        (["m", "min", "minute", "minutes"], 60), (["h", "hour", "hours"], 3600), (["d", "day", "days"], 86_400),
    ];

    private static readonly (string[] Names, double Scale)[] Bytes =
    [
        (["b", "byte", "bytes"], 1), (["kb"], 1e3), (["mb"], 1e6), (["gb"], 1e9), (["tb"], 1e12),
        (["k", "kib"], 1L << 10), (["m", "mib"], 1L << 20), (["g", "gib"], 1L << 30), (["t", "tib"], 1L << 40),
    ];

    private readonly HoconObject _values;
    private readonly string _prefix;

    private SettingsSection(HoconObject values, string prefix, string[] keys)
    {
        (_values, _prefix) = (values, prefix);
        if (values.Fields.Keys.FirstOrDefault(key => !keys.Contains(key)) is { } unknown)
        {
            throw Fault(unknown, $"is not a setting. {Spelling.Hint(unknown, keys)}");
        }
    }

    public static SettingsSection Root(HoconObject file, params string[] keys) => new(file, "", keys);

    public HoconValue? this[string key] => _values.Fields.GetValueOrDefault(key);

    /// <summary>Empty if it is absent.</summary>
    public SettingsSection Section(string key, params string[] keys) =>
        Open(key, this[key] ?? new HoconObject(_values.File, _values.Line), keys);

    public IReadOnlyList<SettingsSection> Sections(string key, params string[] keys) => [.. Items(key).Select(item => Open(key, item, keys))];

    public string? Text(string key) => this[key] is { } value ? TextOf(key, value) : null;

    public string Required(string key) => Text(key) is { Length: > 0 } text ? text : throw Missing(key);

    /// <summary>A lone value counts as a list of one.</summary>
    public IReadOnlyList<string> Texts(string key) => [.. Items(key).Select(item => TextOf(key, item))];

    /// <summary>A relative path starts at the file that holds it.</summary>
    public string? Path(string key) => Text(key) switch
    {
        null => null,
        string text when text.Length == 0 || text.Any(char.IsControl) => throw Wrong(key, "a path, with / between its folders"),
        string text => Resolve(key, text),
    };

    public string Resolve(string key, string path) =>
        System.IO.Path.GetFullPath(path, System.IO.Path.GetDirectoryName(System.IO.Path.GetFullPath((this[key] ?? _values).File))!);

    public bool? Flag(string key) => Text(key)?.ToLowerInvariant() switch
    {
        null => null,
        "on" or "true" or "yes" => true,
        "off" or "false" or "no" => false,
        _ => throw Wrong(key, "on or off"),
    };

    public int? Whole(string key, int least, int most) =>
        Text(key) is not { } text ? null
        : int.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int number) && number >= least && number <= most
            ? number
            : throw Wrong(key, $"a whole number from {least} to {most}");

    public double? Number(string key, double least, double most) => Scaled(key, [([""], 1)], least, most, $"a number from {least} to {most}");

    public TimeSpan? Duration(string key, double leastSeconds, double mostSeconds) =>
        Scaled(key, Seconds, leastSeconds, mostSeconds, $"a time from {leastSeconds}s to {mostSeconds}s, with a unit (ms, s, m, h or d)") is { } value
            ? TimeSpan.FromTicks((long)Math.Round(value * TimeSpan.TicksPerSecond))
            : null;

    public long? Size(string key) => (long?)Scaled(key, Bytes, 1, 1e18, "a size with a unit, such as 500MB or 20GiB");

    /// <summary>Choices are spelt as <see cref="Spelling.Hyphenate"/> has them.</summary>
    public T? Choice<T>(string key)
        where T : struct, Enum =>
        Text(key) is not { } text ? null : Spelling.Parse<T>(text) ?? throw Wrong(key, $"one of {Spelling.Choices<T>()}");

    public byte[] Hex(string key, int bytes) => Required(key) is { } text && text.Length == 2 * bytes && text.All(char.IsAsciiHexDigit)
        ? Convert.FromHexString(text)
        : throw Fault(key, $"must be {2 * bytes} hexadecimal digits. Copy it again from the file that its owner published.");

    public string? Address(string key) => Text(key) is { } text ? CheckAddress(key, text) : null;

    public string CheckAddress(string key, string text) =>
        IsAddress(text) ? text : throw Fault(key, $"is '{text}', but must be \"HOST:PORT\", with a port from 1 to 65535.");

    public static bool IsAddress(string text) =>
        HostAndPort().Match(text) is { Success: true } match
        && int.Parse(match.Groups[2].ValueSpan, CultureInfo.InvariantCulture) is > 0 and <= ushort.MaxValue
        && Uri.CheckHostName(match.Groups[1].Value) != UriHostNameType.Unknown;

    public FunionException Missing(string key) => Fault(key, "is missing. Add it: docs/configuration.md describes it.");

    public FunionException Wrong(string key, string expected) => Fault(key, $"is '{Text(key)}', but must be {expected}.");

    public FunionException Fault(string key, string problem) => (this[key] ?? _values).Fault($"{_prefix}{key} {problem}");

    private SettingsSection Open(string key, HoconValue value, string[] keys) =>
        new(value as HoconObject ?? throw Fault(key, "must hold settings in { braces }."), $"{_prefix}{key}.", keys);

    private IReadOnlyList<HoconValue> Items(string key) => this[key] switch
    {
        null => [],
        HoconList list => list.Items,
        HoconValue one => [one],
    };

    private string TextOf(string key, HoconValue value) =>
        (value as HoconText)?.Text ?? throw Fault(key, "must be a single value. Remove the braces or brackets around it.");

    private double? Scaled(string key, (string[] Names, double Scale)[] units, double least, double most, string expected)
    {
        if (Text(key) is not { } text)
        {
            return null;
        }

        Match match = Quantity().Match(text);
        double scale = units.FirstOrDefault(unit => unit.Names.Contains(match.Groups[2].Value.ToLowerInvariant())).Scale;
        double value = match.Success && scale > 0 ? double.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture) * scale : double.NaN;
        return value >= least && value <= most ? value : throw Wrong(key, expected);
    }

    [GeneratedRegex(@"^(-?[0-9]{1,20}(?:\.[0-9]{1,20})?(?:[eE][-+]?[0-9]{1,2})?)\s*([A-Za-z]*)\z")]
    private static partial Regex Quantity();

    [GeneratedRegex(@"^(\[[0-9A-Fa-f:.]{2,45}\]|[A-Za-z0-9._-]{1,253}):([0-9]{1,5})\z")]
    private static partial Regex HostAndPort();
}
