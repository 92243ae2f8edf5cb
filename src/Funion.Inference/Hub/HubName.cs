using System.Text.RegularExpressions;

namespace Funion.Inference;

/// <summary><c>owner/name</c> or <c>owner/name@revision</c>. Every part is safe in a path and in a URL.</summary>
internal sealed partial record HubName
{
    private HubName(string repository, string revision) => (Repository, Revision) = (repository, revision);

    public string Repository { get; }

    public string Revision { get; }

    public string Name => Repository[(Repository.IndexOf('/', StringComparison.Ordinal) + 1)..];

    // The hub allows no "--", which keeps the cache's folder names distinct.
    public static HubName? TryParse(string text) =>
        Pattern().Match(text) is { Success: true } match
        && !text.Contains("..", StringComparison.Ordinal) && !text.Contains("--", StringComparison.Ordinal)
            ? new(match.Groups[1].Value, match.Groups[2].Success ? match.Groups[2].Value : "main")
            : null;

    public override string ToString() => Revision == "main" ? Repository : $"{Repository}@{Revision}";

    [GeneratedRegex(@"\A(\w[\w.-]{0,95}/\w[\w.-]{0,95})(?:@(\w[\w.-]{0,95}))?\z", RegexOptions.ECMAScript)]
    private static partial Regex Pattern();
}
