using Funion.Inference;
using Spectre.Console;

namespace Funion.Node;

/// <summary>Shows a model's download and loading: a bar that clears itself on a terminal, and otherwise a line for each tenth.</summary>
internal sealed class LoadingBar(Action<DownloadProgress> show) : IProgress<DownloadProgress>
{
    private const string Loading = "Loading and timing the model";

    public static Task<LoadedModel> LoadAsync(ModelSpec spec, CancellationToken stop)
    {
        if (!EchoDisplay.OnTerminal)
        {
            return ModelLoader.LoadAsync(spec, Lines(), stop);
        }

        return EchoDisplay.Terminal().Progress().AutoClear(true).Columns(new TaskDescriptionColumn(), new ProgressBarColumn()).StartAsync(bars =>
        {
            ProgressTask bar = bars.AddTask(Loading, maxValue: 1).IsIndeterminate();
            LoadingBar progress = new(download =>
            {
                bar.IsIndeterminate = download.Bytes >= download.TotalBytes;
                bar.Description = bar.IsIndeterminate ? Loading : Describe(download);
                bar.Value = bar.IsIndeterminate ? 0 : (double)download.Bytes / download.TotalBytes;
            });
            return ModelLoader.LoadAsync(spec, progress, stop);
        });
    }

    public void Report(DownloadProgress value) => show(value);

    private static LoadingBar Lines()
    {
        (long Total, long Tenths) shown = default;
        return new(download =>
        {
            (long, long) now = (download.TotalBytes, 10 * download.Bytes / Math.Max(1, download.TotalBytes));
            if (now != shown)
            {
                shown = now;
                Console.Error.WriteLine(Describe(download));
            }
        });
    }

    private static string Describe(DownloadProgress download) => $"Downloading: {download.Bytes / 1e6:N0} of {download.TotalBytes / 1e6:N0} MB";
}
