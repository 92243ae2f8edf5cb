using System.Text;

namespace Funion.Client;

/// <summary>What one rendering may spend. Work on text and lists is charged by size, so the steps bound memory as well as time.</summary>
internal sealed class Budget
{
    public const int MaxSteps = 4_000_000;
    public const int MaxDepth = 200;
    public const int MaxText = 4 << 20;

    private const int CharactersPerStep = 16;

    private long _steps;
    private int _depth;

    public void Spend(long steps = 1)
    {
        if (steps > MaxSteps || (_steps += steps) > MaxSteps)
        {
            throw new JinjaException($"it takes more than {MaxSteps:N0} steps");
        }
    }

    /// <summary>Call before making a text of this length.</summary>
    public void SpendOnText(long length)
    {
        CheckLength(length);
        Spend(1 + (length / CharactersPerStep));
    }

    /// <summary>A search can compare most of the needle at each place.</summary>
    public void SpendOnSearch(string text, string needle) => Spend(1 + ((long)text.Length * (1 + (needle.Length / 64)) / CharactersPerStep));

    public void Append(StringBuilder output, string text)
    {
        CheckLength((long)output.Length + text.Length);
        SpendOnText(text.Length);
        output.Append(text);
    }

    /// <summary>One step and one level of recursion, until the result is disposed.</summary>
    public Level Descend()
    {
        Spend();
        return ++_depth > MaxDepth ? throw new JinjaException($"it nests deeper than {MaxDepth} levels") : new(this);
    }

    private static void CheckLength(long length)
    {
        if (length > MaxText)
        {
            throw new JinjaException($"it writes more than {MaxText:N0} characters");
        }
    }

    public readonly struct Level(Budget budget) : IDisposable
    {
        public void Dispose() => budget._depth--;
    }
}
