using System.Text;
using System.Text.Json;
using Funion.Client;
using Funion.Client.Tests;
using Funion.Protocol;
using Funion.Proxy;

namespace Funion.Node.Tests.Asking;

/// <summary><c>ask</c> and <c>infer</c> as processes, through a proxy whose session the test answers.</summary>
public sealed class AskTests : IAsyncLifetime
{
    private static readonly NetworkAnchor Network = new([new("authority", new byte[32])], []);

    private readonly TempFolder _home = new();
    private readonly FakeSession _session = new() { Answer = "Fine.", Models = [FakeSession.Offer("toy"), FakeSession.TensorOffer("same")] };
    private ProxyServer _proxy;

    public async Task InitializeAsync() => _proxy = await ProxyServer.StartAsync(
        new(_session), new() { Port = 0, SocketPath = ProxySocket.Reserve(_home["funion-proxies"], Network), Warnings = ["Too small."] }, default);

    public async Task DisposeAsync()
    {
        await _proxy.DisposeAsync();
        _home.Dispose();
    }

    [Fact]
    public async Task A_question_and_its_options_go_through_the_proxy()
    {
        var ended = await Running.ToEndAsync(
            _home, "ask", "@Hi", "--system", "Be brief.", "--max-tokens", "9", "--temperature", "0.3", "--seed", "-7", "--bucket", "1.5", "--json");

        var result = JsonElement.Parse(ended.Succeeded());
        Assert.Equal(
            ["text", "token_ids", "finish_reason", "attempts", "bucket_seconds", "total_seconds"], result.EnumerateObject().Select(field => field.Name));
        Assert.Equal("Fine.", result.Text("text"));
        var sent = _session.Jobs.Single();
        Assert.Equal(("Be brief.@Hi", 9, TimeSpan.FromSeconds(1.5)), (sent.Prompt, sent.Input.MaxTokens, sent.Request.Bucket));
        Assert.Equal(new() { Temperature = 0.3f, Seed = -7 }, sent.Input.Sampling);
        Assert.Equal("Warning: Too small.\n", ended.Errors);
    }

    [Fact]
    public async Task A_prompt_gives_the_same_tokens_however_it_was_saved()
    {
        const string Prompt = "Zoë's 🦙\nsecond line";
        string windows = $"\uFEFF{Prompt}\n".ReplaceLineEndings("\r\n");
        foreach (var encoding in (Encoding[])[Encoding.UTF8, Encoding.Unicode])
        {
            File.WriteAllBytes(_home["prompt.txt"], encoding.GetBytes(windows));
            (await Running.ToEndAsync(_home, "ask", "--raw", "--file", "prompt.txt")).Succeeded();
        }

        using var piped = new Running(_home, ["ask", "--raw"], Encoding.BigEndianUnicode.GetBytes(windows));
        (await piped.EndAsync()).Succeeded();
        Assert.Equal(Enumerable.Repeat(FakeSession.Encode(Prompt), 3), _session.Jobs.Select(job => job.Input.Tokens));
    }

    [Fact]
    public async Task An_answer_cannot_drive_the_terminal()
    {
        _session.Answer = "a\u001b[2Jb\rc\u009b\n\td";
        Assert.Equal("a\uFFFD[2Jb\uFFFDc\uFFFD\n\td\n", (await Running.ToEndAsync(_home, "ask", "Hi")).Succeeded());
    }

    [Fact]
    public async Task Interrupting_the_command_cancels_its_job()
    {
        _session.Answer = null;
        using var ask = new Running(_home, ["ask", "Hi"]);
        var job = await _session.NextAsync();

        Assert.Equal(CommandRunner.Interrupted, (await ask.InterruptAsync()).Code);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => job.Result.Task.WaitAsync(TimeSpan.FromSeconds(30)));
    }

    [Theory]
    [InlineData("prompt is empty", "ask")]
    [InlineData("Did you mean '--json'?", "ask", "--jsno")]
    [InlineData("from 0 to 2", "ask", "Hi", "--temperature", "NaN")]
    [InlineData("no such file", "ask", "--file", "missing.txt")]
    [InlineData("Use one of: toy", "ask", "Hi", "--model", "gpt-4o")]
    [InlineData("no file missing", "infer", "missing", "-o", "out")]
    public async Task A_mistake_gets_one_line_and_sends_nothing(string cause, params string[] arguments)
    {
        (await Running.ToEndAsync(_home, arguments)).FailedInOneLine(cause);
        Assert.Empty(_session.Jobs);
    }

    [Fact]
    public async Task Tensors_go_from_file_to_file_and_a_wrong_output_is_refused_first()
    {
        byte[] input = Convert.FromBase64String(ResultJson.ToBase64([NamedTensor.FromFloats("x", [1, 2], 2).ToData()]));
        File.WriteAllBytes(_home["in"], input);
        (await Running.ToEndAsync(_home, "infer", "in", "-o", "missing/out")).FailedInOneLine("missing/out");
        Assert.Empty(_session.Jobs);

        (await Running.ToEndAsync(_home, "infer", "in", "-o", "out")).Succeeded();
        Assert.Equal(input, File.ReadAllBytes(_home["out"]));
    }

    [Fact]
    public async Task Only_a_live_proxy_of_the_same_network_in_a_private_folder_is_used()
    {
        string folder = _home["funion-proxies"];
        async Task<bool> FindsAsync(NetworkAnchor network)
        {
            using var found = await ProxyConnection.FindAsync(folder, network, default);
            return found is not null;
        }

        NetworkAnchor other = new([new("authority", [.. Enumerable.Repeat<byte>(1, 32)])], []);
        File.Create(ProxySocket.Reserve(folder, other)).Dispose();
        Assert.Equal((true, false, true), (await FindsAsync(Network), await FindsAsync(other), await FindsAsync(null)));
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(folder, File.GetUnixFileMode(folder) | UnixFileMode.OtherWrite | UnixFileMode.OtherExecute);
            Assert.False(await FindsAsync(Network));
        }
    }

    [Fact]
    public void Plain_progress_has_a_line_for_each_change_and_starts_over_with_an_attempt()
    {
        var printed = new StringWriter { NewLine = "\n" };
        var lines = new EchoLines(printed);
        JobProgress job = new() { Attempt = 1, Upload = EchoState.Done, Elapsed = TimeSpan.FromSeconds(2) };
        lines.Report(job);
        lines.Report(job);
        lines.Report(job with { Attempt = 2, RetryReason = "it was\u001b lost" });

        Assert.Equal("  2.0 s  E1 upload    done\n  2.0 s  Attempt 2, as it was  lost.\n  2.0 s  E1 upload    done\n", printed.ToString());
    }
}
