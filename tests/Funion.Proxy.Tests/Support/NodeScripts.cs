using System.Diagnostics;
using System.Text.Json;

namespace Funion.Tests;

/// <summary>The scripts in <c>tests/node</c>. Each makes checks of its own, and fails the test if one does not hold.</summary>
internal static class NodeScripts
{
    private static readonly string Folder = Path.Combine(Needs.Repository, "tests", "node");

    private static readonly string Chromium = Environment.GetEnvironmentVariable("FUNION_CHROMIUM")
        ?? Environment.GetEnvironmentVariable("PATH").Split(Path.PathSeparator).Select(folder => Path.Combine(folder, "chromium")).FirstOrDefault(File.Exists);

    public static string SkipWithout => Needs.SkipUnless(
        Chromium is not null && Directory.Exists(Path.Combine(Folder, "node_modules")),
        "Chromium or the npm packages are missing: run bash .ci/setup/browser.sh.");

    /// <summary>The answer to "What is a mixnet?".</summary>
    public static Task<string> UseSdkAsync(Uri proxy) => RunAsync("sdk.js", proxy.ToString());

    public static async Task<PageSeen> UsePageAsync(Uri proxy, string key, params string[] questions) =>
        JsonSerializer.Deserialize<PageSeen>(await RunAsync(["page.js", Chromium, proxy.ToString(), key, .. questions]), JsonSerializerOptions.Web);

    private static async Task<string> RunAsync(params string[] arguments)
    {
        using var node = Process.Start(
            new ProcessStartInfo("node", arguments) { WorkingDirectory = Folder, RedirectStandardOutput = true, RedirectStandardError = true });
        try
        {
            string[] printed = await Task.WhenAll(node.StandardOutput.ReadToEndAsync(), node.StandardError.ReadToEndAsync())
                .WaitAsync(TimeSpan.FromMinutes(5));
            await node.WaitForExitAsync();
            Assert.True(node.ExitCode == 0, printed[1]);
            return printed[0];
        }
        finally
        {
            node.Kill(entireProcessTree: true);
        }
    }
}

internal sealed record PageSeen(string[] Answers, string[] Warnings, int Nodes);

internal sealed class NodeFactAttribute : FactAttribute
{
    public NodeFactAttribute() => Skip = NodeScripts.SkipWithout;
}
