using System.Text.Json.Nodes;

namespace Funion.Node;

internal static class Answers
{
    public static void Print(JsonObject result, bool asJson)
    {
        Console.Out.WriteLine(asJson ? result.ToJsonString() : AsText((string)result["text"]!));
        if (!asJson && (string?)result["finish_reason"] == "length")
        {
            Console.Error.WriteLine($"The answer was cut at the limit of {result["token_ids"]!.AsArray().Count} tokens. --max-tokens sets it.");
        }
    }

    /// <summary>A stranger wrote it, and a pipe may end in a terminal too, so no control character is passed on. JSON has them all.</summary>
    private static string AsText(string text) => string.Concat(text.Replace("\r\n", "\n", StringComparison.Ordinal)
        .Select(letter => char.IsControl(letter) && letter is not ('\n' or '\t') ? '\uFFFD' : letter));
}
