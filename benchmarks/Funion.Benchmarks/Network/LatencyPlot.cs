namespace Funion.Benchmarks;

/// <summary>The share of jobs whose overhead was at most each time, as an SVG picture.</summary>
internal static class LatencyPlot
{
    private const int Left = 60;
    private const int Right = 700;
    private const int Top = 20;
    private const int Bottom = 280;
    private const int LongestSeconds = 16;
    private static readonly string[] Colours = ["#1f6fb2", "#c8601a"];

    public static string Svg(IReadOnlyList<(string Name, double[] Seconds)> runs, double paperSeconds)
    {
        IEnumerable<string> grid = Enumerable.Range(0, 5).Select(quarter =>
            $"""<path d="M{Left} {Y(quarter / 4.0)}H{Right}" stroke="#ddd"/>{Text(Left - 8, Y(quarter / 4.0) + 4, $"{quarter * 25}%", "end")}""");
        IEnumerable<string> ticks = Enumerable.Range(0, (LongestSeconds / 2) + 1).Select(step => Text(X(2 * step), Bottom + 18, $"{2 * step}", "middle"));
        IEnumerable<string> curves = runs.Select((run, index) =>
        {
            string steps = string.Concat(run.Seconds.Order().Select((seconds, rank) => $"H{X(seconds)}V{Y((rank + 1.0) / run.Seconds.Length)}"));
            string legend = $"{run.Name}: mean {run.Seconds.Average():0.0} s, {run.Seconds.Length} jobs";
            return $"""<path d="M{Left} {Bottom}{steps}" fill="none" stroke="{Colours[index]}" stroke-width="2"/>{Text(Right, Bottom - 36 + (20 * index), legend, "end", Colours[index])}""";
        });
        return $"""
            <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 325" font-family="sans-serif" font-size="13" role="img">
            <title>Share of jobs answered within each overhead</title>
            <rect width="720" height="325" fill="#fff"/>
            {string.Join('\n', grid.Concat(ticks).Concat(curves))}
            <path d="M{X(paperSeconds)} {Top}V{Bottom}" stroke="#555" stroke-dasharray="4 4"/>{Text(X(paperSeconds) + 6, Y(0.3), "the paper's mean", "start")}
            {Text((Left + Right) / 2, Bottom + 38, "seconds from submission to answer, less the bucket", "middle")}
            </svg>

            """;
    }

    private static int X(double seconds) => Left + (int)Math.Round((Right - Left) * Math.Min(seconds, LongestSeconds) / LongestSeconds);

    private static int Y(double share) => Bottom - (int)Math.Round((Bottom - Top) * share);

    private static string Text(int x, int y, string text, string anchor, string colour = "#333") => $"""<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>""";
}
