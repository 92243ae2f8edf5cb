using System.Text.Json;
using Funion.Client;

namespace Funion.Node.Tests.Asking;

/// <summary>The demo as a process, with its real network at the default timing.</summary>
public sealed class DemoTests : IDisposable
{
    public const string ToyQuestion = "What is a mixnet?";
    public const string ToyAnswer = "A mixnet is a network that hides who talks to whom.";

    private readonly TempFolder _home = new();

    public void Dispose() => _home.Dispose();

    [Fact]
    public async Task The_toy_answers_over_post_quantum_packets_shows_the_echoes_and_leaves_nothing()
    {
        var ended = await Running.ToEndAsync(_home, "demo", "--post-quantum", ToyQuestion);

        Assert.StartsWith(ToyAnswer, ended.Succeeded());
        Assert.All(["hides nobody", "toy", "--model", "44,458-byte"], said => Assert.Contains(said, ended.Errors));
        Assert.All(["E1 upload", "E2 dispatch", "E3 fetch", "E4 store", "E5 collect"], echo => Assert.Matches($"{echo} +done", ended.Errors));
        Assert.Empty(Directory.GetFileSystemEntries(_home.Path));
    }

    [SharedFact]
    public async Task A_published_model_gives_its_reference_tokens()
    {
        string folder = Path.Combine(Needs.Shared, "models", "stories260K");
        var expected = JsonElement.Parse(File.ReadAllText(Path.Combine(folder, "expected.json")))
            .Items("cases").Single(one => one.Text("prompt") == "Once upon a time");

        var ended = await Running.ToEndAsync(
            _home, "demo", "--model", folder, "--raw", "--temperature", "0", "--max-tokens", "64", "--json", "Once upon a time");

        var result = JsonElement.Parse(ended.Succeeded());
        Assert.Equal(expected.Items("greedy_ids").Select(id => id.GetInt32()), result.Items("token_ids").Select(id => id.GetInt32()));
        Assert.Equal((expected.Text("greedy_text"), "length"), (result.Text("text"), result.Text("finish_reason")));
    }

    [Theory]
    [InlineData("prompt is empty", "")]
    [InlineData("holds 2,048", "--file", "long.txt")]
    [InlineData("no model folder ./missing", "--model", "./missing", ToyQuestion)]
    [InlineData("too short", "--bucket", "0.05", ToyQuestion)]
    [InlineData("Add --serve", "--port", "0")]
    public async Task A_mistake_gets_one_line_before_the_network_starts(string cause, params string[] arguments)
    {
        File.WriteAllText(_home["long.txt"], string.Concat(Enumerable.Repeat("mix ", 3000)));
        (await Running.ToEndAsync(_home, ["demo", .. arguments])).FailedInOneLine(cause);
    }

    [Fact]
    public async Task An_interrupted_start_leaves_nothing()
    {
        using var demo = new Running(_home, ["demo", ToyQuestion]);
        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        while (Directory.GetDirectories(_home.Path, "funion-demo-*").Length == 0)
        {
            await Task.Delay(50, patience.Token);
        }

        Assert.Equal(CommandRunner.Interrupted, (await demo.InterruptAsync()).Code);
        Assert.Empty(Directory.GetFileSystemEntries(_home.Path));
    }
}
