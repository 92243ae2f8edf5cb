using System.Diagnostics;
using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Proxy;
using Spectre.Console;

namespace Funion.Node;

/// <summary>For a terminal: a row for each echo and a countdown to the bucket's edge, redrawn in place.</summary>
internal sealed class EchoTable(IAnsiConsole console) : EchoDisplay
{
    private static readonly TimeSpan Frame = TimeSpan.FromMilliseconds(100);

    private readonly Lock _gate = new();
    private readonly TimeSpan?[] _doneAt = new TimeSpan?[Echoes.Length];
    private readonly TaskCompletionSource _begun = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private JobProgress _latest = new() { Attempt = 1 };
    private long _reportedAt;

    public static async Task<JsonObject> RunAsync(Func<EchoDisplay, Task<JsonObject>> job)
    {
        IAnsiConsole console = Terminal();
        EchoTable table = new(console);
        Task<JsonObject> running = job(table);

        // A job that is refused draws nothing, so its error is the only line.
        await Task.WhenAny(running, table._begun.Task);
        if (table._begun.Task.IsCompleted)
        {
            await console.Live(table.Draw(0)).StartAsync(async live =>
            {
                for (int frame = 0; !running.IsCompleted; frame++)
                {
                    live.UpdateTarget(table.Draw(frame));
                    await Task.WhenAny(running, Task.Delay(Frame));
                }

                live.UpdateTarget(table.Draw(0));
            });
        }

        return await running;
    }

    public override void Warn(string text) => console.MarkupLineInterpolated($"[yellow]{Warning(text)}[/]");

    public override void Report(JobProgress value)
    {
        lock (_gate)
        {
            (_latest, _reportedAt) = (value, Stopwatch.GetTimestamp());
            foreach ((int at, EchoState state) in ProgressJson.Echoes(value).Index())
            {
                _doneAt[at] = state == EchoState.Done ? _doneAt[at] ?? value.Elapsed : null;
            }
        }

        _begun.TrySetResult();
    }

    private static string Footer(JobProgress job) => job switch
    {
        { Collect: EchoState.Done } => $"answered; the bucket was {job.Bucket.TotalSeconds:0.0#} s",
        { UntilEdge: null } => "waiting for send slots",
        { UntilEdge: { Ticks: > 0 } left } => $"the bucket's edge comes in about {left.TotalSeconds:0.0} s",
        _ => $"past the edge of the {job.Bucket.TotalSeconds:0.0#} s bucket",
    };

    private Padder Draw(int frame)
    {
        bool unicode = console.Profile.Capabilities.Unicode;
        IReadOnlyList<string> spinner = (unicode ? Spinner.Known.Dots : Spinner.Known.Ascii).Frames;
        Grid grid = new Grid().AddColumn(new GridColumn().NoWrap()).AddColumn().AddColumn(new GridColumn().NoWrap().RightAligned());
        lock (_gate)
        {
            JobProgress job = ProgressJson.Advance(_latest, Stopwatch.GetElapsedTime(_reportedAt));
            foreach ((int at, EchoState state) in ProgressJson.Echoes(job).Index())
            {
                (string name, string what) = Echoes[at];
                string[] row = state switch
                {
                    EchoState.Done => [$"[green]{(unicode ? '✓' : '+')}[/] {name}", what, $"[dim]{_doneAt[at]?.TotalSeconds:0.0} s[/]"],
                    EchoState.Active => [$"[mediumpurple1]{spinner[frame % spinner.Count]} {name}[/]", what, ""],
                    _ => [$"  [dim]{name}[/]", $"[dim]{what}[/]", ""],
                };
                grid.AddRow(row);
            }

            string footer = job.RetryReason is null ? Footer(job) : $"{Footer(job)}\n{Retry(job)}";
            grid.AddRow("", $"[dim]{footer.EscapeMarkup()}[/]", $"{job.Elapsed.TotalSeconds,4:0.0} s");
        }

        return new(grid, new Padding(1));
    }
}
