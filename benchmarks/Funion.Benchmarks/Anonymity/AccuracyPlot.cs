using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace Funion.Benchmarks;

/// <summary>Each game's accuracies with their intervals, one to a row, as SVG.</summary>
internal static class AccuracyPlot
{
    private const int Width = 760, Left = 290, Right = 700, Top = 64, Row = 18, Gap = 12;
    private const double Least = 0.4;
    private const string Ink = "#1f2328", Faint = "#d0d7de", Muted = "#59636e", AsBuilt = "#0969da", Planted = "#bc4c00";
    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    public static string Draw(JsonArray games)
    {
        List<XElement> rows = [];
        int y = Top;
        foreach (JsonNode game in games.OfType<JsonNode>())
        {
            rows.Add(Text(16, y + Row + 4, (string)game["name"]!, Ink, ("font-weight", "bold")));
            rows.AddRange(Mark(y += Row, "as built", game, AsBuilt));
            rows.AddRange(Mark(y += Row, Label(game["planted_leak"]!), game["planted_leak"]!, Planted));
            foreach (JsonNode control in game["controls"]!.AsArray().OfType<JsonNode>())
            {
                rows.AddRange(Mark(y += Row, Label(control), control, Muted));
            }

            y += Gap;
        }

        int height = y + 50;
        XElement plot = Element("svg", ("width", Width), ("height", height), ("viewBox", $"0 0 {Width} {height}"), ("font-family", "sans-serif"), ("font-size", 12), ("role", "img"));
        plot.Add(
            new XElement(Svg + "title", "The observer's accuracy in each game"),
            Element("rect", ("width", Width), ("height", height), ("fill", "white")),
            Text(16, 24, "How often the observer guesses the secret, with 95% intervals", Ink, ("font-size", 15), ("font-weight", "bold")),
            Text(16, 44, "Funion as built", AsBuilt), Text(130, 44, "with a small planted leak", Planted), Text(305, 44, "with one defence off", Muted),
            Axis(y),
            rows);
        return plot + "\n";
    }

    private static IEnumerable<XElement> Axis(int bottom)
    {
        for (int percent = 40; percent <= 100; percent += 10)
        {
            double x = X(percent / 100.0);
            yield return Element("line", ("x1", x), ("x2", x), ("y1", Top), ("y2", bottom), ("stroke", percent == 50 ? Ink : Faint));
            yield return Text(x, bottom + 16, $"{percent}%", Muted, ("text-anchor", "middle"));
        }

        yield return Text(X(0.5), bottom + 32, "a coin", Ink, ("text-anchor", "middle"));
    }

    private static XElement[] Mark(int y, string label, JsonNode arm, string colour) =>
    [
        Text(Left - 12, y + 4, label, colour, ("text-anchor", "end")),
        Element("line", ("x1", X((double)arm["interval"]![0]!)), ("x2", X((double)arm["interval"]![1]!)), ("y1", y), ("y2", y), ("stroke", colour), ("stroke-width", 2)),
        Element("circle", ("cx", X((double)arm["accuracy"]!)), ("cy", y), ("r", 4), ("fill", colour)),
        Text(Width - 10, y + 4, $"{100 * (double)arm["accuracy"]!:0.0}%", colour, ("text-anchor", "end")),
    ];

    private static string Label(JsonNode arm) => ((string)arm["name"]!).Replace('_', ' ');

    private static double X(double accuracy) => Math.Round(Left + ((Right - Left) * Math.Max(0, accuracy - Least) / (1 - Least)), 1);

    private static XElement Text(double x, double y, string text, string colour, params (string, object)[] more)
    {
        XElement element = Element("text", [("x", x), ("y", y), ("fill", colour), .. more]);
        element.Value = text;
        return element;
    }

    private static XElement Element(string name, params (string Name, object Value)[] attributes) =>
        new(Svg + name, attributes.Select(attribute => new XAttribute(attribute.Name, attribute.Value)));
}
