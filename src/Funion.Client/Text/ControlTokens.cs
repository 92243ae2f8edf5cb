using System.Text;

namespace Funion.Client;

/// <summary>
/// Keeps a template's control tokens apart from the same letters in people's text. Before rendering, <see cref="Disarm"/> breaks
/// each one in that text with a mark. After it, <see cref="Arm"/> gives aliases to those that are whole and drops the marks.
/// </summary>
internal sealed class ControlTokens
{
    /// <summary>Unicode sets this noncharacter aside for a program's own use. In people's text it becomes U+FFFD.</summary>
    public const char Mark = '\uFDD0';

    private readonly Node _root = new();

    public ControlTokens(IEnumerable<AddedToken> tokens)
    {
        foreach (AddedToken token in tokens)
        {
            Node node = _root;
            foreach (char letter in token.Content)
            {
                node = node.Next.TryGetValue(letter, out Node? next) ? next : node.Next[letter] = new();
            }

            node.Id = token.Id;
        }
    }

    public static string Alias(int id) => $"{Mark}{id}{Mark}";

    public static string WithoutMarks(string text) => text.Replace(Mark, '\uFFFD');

    public string Disarm(string text)
    {
        text = WithoutMarks(text);
        ReadOnlySpan<char> trimmed = text.AsSpan().TrimEnd();
        StringBuilder safe = new(text.Length);
        for (int at = 0; at < text.Length; at++)
        {
            safe.Append(text[at]);

            // A token's start at the end of the text could be completed by whatever the template writes next.
            if (Match(text.AsSpan(at)).Length > 0 || (at < trimmed.Length && Match(trimmed[at..]).RanOut))
            {
                safe.Append(Mark);
            }
        }

        return safe.ToString();
    }

    public string Arm(string rendered)
    {
        StringBuilder armed = new(rendered.Length);
        for (int at = 0; at < rendered.Length; at++)
        {
            if (Match(rendered.AsSpan(at)) is { Length: > 0 } token)
            {
                armed.Append(Alias(token.Id));
                at += token.Length - 1;
            }
            else if (rendered[at] != Mark)
            {
                armed.Append(rendered[at]);
            }
        }

        return armed.ToString();
    }

    /// <summary>The longest token that starts the text, and whether the text ended inside one.</summary>
    private (int Length, int Id, bool RanOut) Match(ReadOnlySpan<char> text)
    {
        (int length, int id, int at) = (0, 0, 0);
        for (Node? node = _root; at < text.Length && node.Next.TryGetValue(text[at], out node);)
        {
            at++;
            (length, id) = node.Id is { } found ? (at, found) : (length, id);
        }

        return (length, id, at == text.Length);
    }

    private sealed class Node
    {
        public Dictionary<char, Node> Next { get; } = [];

        public int? Id { get; set; }
    }
}
