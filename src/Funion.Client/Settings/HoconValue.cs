namespace Funion.Client;

/// <summary>A value of a configuration file, which knows where it was written.</summary>
internal abstract record HoconValue(string File, int Line)
{
    /// <summary>A quoted key or path may hold any letter, and the message must stay one line.</summary>
    public FunionException Fault(string message) =>
        new(FunionError.InvalidInput, string.Concat($"{File}:{Line}: {message}".Select(letter => char.IsControl(letter) ? '?' : letter)));

    /// <summary>A value may be a password.</summary>
    public sealed override string ToString() => GetType().Name;
}

internal sealed record HoconText(string File, int Line, string Text) : HoconValue(File, Line);

internal sealed record HoconList(string File, int Line, IReadOnlyList<HoconValue> Items) : HoconValue(File, Line);

internal sealed record HoconObject(string File, int Line) : HoconValue(File, Line)
{
    public OrderedDictionary<string, HoconValue> Fields { get; } = [];

    /// <summary>A later value replaces an earlier one, except that two objects merge.</summary>
    public void Merge(string key, HoconValue value)
    {
        if (value is HoconObject later && Fields.GetValueOrDefault(key) is HoconObject earlier)
        {
            foreach ((string name, HoconValue field) in later.Fields)
            {
                earlier.Merge(name, field);
            }
        }
        else
        {
            Fields[key] = value;
        }
    }
}
