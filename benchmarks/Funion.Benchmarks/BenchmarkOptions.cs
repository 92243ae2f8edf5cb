using System.Globalization;

namespace Funion.Benchmarks;

/// <summary>A benchmark's options, each known as <c>--flag</c> or <c>--name VALUE</c>.</summary>
internal sealed class BenchmarkOptions
{
    private readonly Dictionary<string, string> values = [];

    public BenchmarkOptions(string[] given, params string[] known)
    {
        for (int at = 0; at < given.Length; at++)
        {
            string name = given[at];
            string[]? form = known.Select(option => option.Split(' ')).FirstOrDefault(words => words[0] == name);
            values[name] = form is not null && at + form.Length <= given.Length
                ? given[at += form.Length - 1]
                : throw new FunionException(FunionError.InvalidInput, $"{name} is unknown or lacks its value. Use {string.Join(", ", known)}.");
        }
    }

    public bool Has(string name) => values.ContainsKey(name);

    public string? Text(string name) => values.GetValueOrDefault(name);

    public int Count(string name, int usual) =>
        Text(name) is not { } text ? usual
        : int.TryParse(text, CultureInfo.InvariantCulture, out int count) && count > 0 ? count
        : throw new FunionException(FunionError.InvalidInput, $"{name} takes a whole number above 0.");
}
