using System.Text.Json;

namespace Funion.Client;

/// <summary>How names are spelt in files and on the command line, and what a misspelt one probably meant.</summary>
internal static class Spelling
{
    /// <summary><c>StorageCourier</c> becomes <c>storage-courier</c>.</summary>
    public static string Hyphenate(Enum value) => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    public static T? Parse<T>(string text)
        where T : struct, Enum =>
        Enum.GetValues<T>().Where(value => Hyphenate(value).Equals(text, StringComparison.OrdinalIgnoreCase)).Cast<T?>().FirstOrDefault();

    public static string Choices<T>()
        where T : struct, Enum => string.Join(", ", Enum.GetValues<T>().Select(value => Hyphenate(value)));

    public static string Hint(string wrong, IReadOnlyCollection<string> known)
    {
        string typed = wrong[..Math.Min(wrong.Length, 64)].ToLowerInvariant();
        return known.MinBy(name => Distance(typed, name)) is { } best && Distance(typed, best) <= Math.Max(2, best.Length / 4)
            ? $"Did you mean '{best}'?"
            : known.Count == 0 ? "Remove it." : $"Use one of: {string.Join(", ", known.Take(20))}{(known.Count > 20 ? " and others" : "")}.";
    }

    private static int Distance(string from, string to)
    {
        int[] row = [.. Enumerable.Range(0, to.Length + 1)];
        foreach (char letter in from)
        {
            int diagonal = row[0]++;
            for (int i = 1; i < row.Length; i++)
            {
                (diagonal, row[i]) = (row[i], Math.Min(Math.Min(row[i], row[i - 1]) + 1, diagonal + (letter == to[i - 1] ? 0 : 1)));
            }
        }

        return row[^1];
    }
}
