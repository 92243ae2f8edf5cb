using System.Text.Encodings.Web;
using System.Text.Json;

namespace Funion.Actors;

internal static class Hocon
{
    /// <summary>Any text as one HOCON string, whose quoting is JSON's.</summary>
    public static string Quote(string text) => $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";
}
