using Funion.Client;
using Funion.Proxy;

namespace Funion.Node;

/// <summary>For a file or a pipe: a line when an echo starts, and one when it is done.</summary>
internal sealed class EchoLines(TextWriter output) : EchoDisplay
{
    private readonly EchoState[] _shown = new EchoState[Echoes.Length];
    private int _attempt = 1;
    private bool _edgeShown;

    public override void Warn(string text) => output.WriteLine(Warning(text));

    public override void Report(JobProgress value)
    {
        void Line(string text) => output.WriteLine($"{value.Elapsed.TotalSeconds,5:0.0} s  {text}");

        if (value.Attempt > _attempt)
        {
            (_attempt, _edgeShown) = (value.Attempt, false);
            Array.Clear(_shown);
            Line(Retry(value));
        }

        foreach ((int at, EchoState state) in ProgressJson.Echoes(value).Index().Where(echo => echo.Item > _shown[echo.Index]))
        {
            _shown[at] = state;
            Line($"{Echoes[at].Name,-11}  {(state == EchoState.Done ? "done" : Echoes[at].What)}");
        }

        if (!_edgeShown && value.UntilEdge is { Ticks: > 0 } left)
        {
            _edgeShown = true;
            Line($"The bucket is {value.Bucket.TotalSeconds:0.0#} s; its edge comes in about {left.TotalSeconds:0.0} s.");
        }
    }
}
