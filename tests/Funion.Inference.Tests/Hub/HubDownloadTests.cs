using System.Text;

namespace Funion.Inference.Tests;

public sealed class HubDownloadTests : IDisposable, IProgress<DownloadProgress>
{
    private const string Weights = "model.safetensors";

    private readonly TempFolder temp = new();
    private readonly FakeHub hub = new();
    private readonly byte[] weights = new byte[700_000];
    private readonly List<DownloadProgress> reports = [];
    private HubSettings settings;

    public HubDownloadTests()
    {
        new Random(1).NextBytes(weights);
        hub.Files[Weights] = weights;
        foreach (var name in new[] { "config.json", "tokenizer.json", "tokenizer_config.json", "README.md", "pytorch_model.bin", "onnx/config.json" })
        {
            hub.Files[name] = Encoding.UTF8.GetBytes($"the bytes of {name}");
        }

        settings = new(hub.Address, temp["cache"]) { RetryDelay = TimeSpan.Zero };
    }

    private string Repository => temp["cache/models--acme--tiny"];

    private string Partial => $"{Repository}/blobs/{FakeHub.Sha256(weights)}.incomplete";

    private string[] WeightRanges => [.. hub.Requests.Where(request => request.Server == "content").Select(request => request.Range)];

    [Fact]
    public async Task Only_the_needed_files_arrive_in_the_usual_layout()
    {
        var folder = await Download();

        Assert.Equal(Path.GetFullPath($"{Repository}/snapshots/{hub.Commit}"), Path.GetFullPath(folder));
        Assert.Equal(["config.json", Weights, "tokenizer.json", "tokenizer_config.json"], Names(folder));
        Assert.Equal(hub.Commit, File.ReadAllText($"{Repository}/refs/main"));
        Assert.Equal(weights, File.ReadAllBytes($"{folder}/{Weights}"));
        if (!OperatingSystem.IsWindows())
        {
            Assert.Equal($"../../blobs/{FakeHub.Sha256(weights)}", new FileInfo($"{folder}/{Weights}").LinkTarget);
            Assert.Equal($"../../blobs/{FakeHub.BlobId(hub.Files["config.json"])}", new FileInfo($"{folder}/config.json").LinkTarget);
        }

        Assert.Equal(reports.Select(report => report.Bytes).Order(), reports.Select(report => report.Bytes));
        Assert.Equal(Names(folder).Sum(name => hub.Files[name].Length), reports[^1].Bytes);
        Assert.Equal(reports[^1].TotalBytes, reports[^1].Bytes);
        Assert.Contains(reports, report => report.File == Weights && report.Bytes < report.TotalBytes);
    }

    [Fact]
    public async Task The_index_picks_the_shards_and_an_engine_elsewhere_needs_none()
    {
        hub.Files["model.safetensors.index.json"] = """{"weight_map":{"a":"1.safetensors","b":"2.safetensors","c":"1.safetensors"}}"""u8.ToArray();
        (hub.Files["1.safetensors"], hub.Files["2.safetensors"], hub.Files["consolidated.safetensors"]) = ([1], [2], [3]);

        var without = await new HubDownload(settings, HubName.TryParse("acme/tiny"), null) { WithWeights = false }.RunAsync(default);
        Assert.Equal(["config.json", "tokenizer.json", "tokenizer_config.json"], Names(without));
        Assert.Equal(["1.safetensors", "2.safetensors"], Names(await Download()).Where(name => Path.GetExtension(name) == ".safetensors"));
    }

    [Fact]
    public async Task A_second_run_and_a_new_commit_fetch_only_what_changed()
    {
        await Download();
        hub.Requests.Clear();
        reports.Clear();
        await Download();
        Assert.Single(hub.Requests);
        Assert.Empty(reports);

        (hub.Commit, hub.Files["config.json"]) = (new('b', 40), [7]);
        Assert.Equal([7], File.ReadAllBytes($"{await Download()}/config.json"));
        Assert.True(OperatingSystem.IsWindows() || WeightRanges is []);
    }

    [Fact]
    public async Task A_file_that_ends_early_resumes()
    {
        SendInsteadOfWeights(weights[..300_000], times: 1);
        Assert.Equal(weights, File.ReadAllBytes($"{await Download()}/{Weights}"));
        Assert.Equal([null, "bytes=300000-"], WeightRanges);
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(true, true)]
    [InlineData(false, false)]
    public async Task What_an_earlier_run_left_is_resumed_or_replaced(bool serverResumes, bool damaged)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Partial));
        File.WriteAllBytes(Partial, damaged ? new byte[1234] : weights[..1234]);
        hub.Resumes = serverResumes;

        Assert.Equal(weights, File.ReadAllBytes($"{await Download()}/{Weights}"));
        Assert.Equal(damaged ? ["bytes=1234-", null] : ["bytes=1234-"], WeightRanges);
    }

    [Theory]
    [InlineData(700_000, "checksum")]
    [InlineData(700_001, "more than 700,000 bytes")]
    public async Task Wrong_bytes_never_reach_the_snapshot(int length, string words)
    {
        SendInsteadOfWeights(new byte[length], times: int.MaxValue);
        await Asking.Refused(words, () => Download());
        Assert.DoesNotContain(Weights, Names($"{Repository}/snapshots/{hub.Commit}"));
        Assert.False(File.Exists($"{Repository}/refs/main"));
    }

    [Fact]
    public async Task A_small_file_is_checked_against_its_git_id()
    {
        hub.EditListing = listing => listing.Replace(FakeHub.BlobId(hub.Files["config.json"]), new string('c', 40));
        await Asking.Refused("config.json of acme/tiny failed its checksum", () => Download());
    }

    [Fact]
    public async Task The_token_opens_a_gate_and_goes_to_the_hub_alone()
    {
        hub.GateToken = "hf_example";
        await Asking.Refused("is gated", () => Download());

        hub.Requests.Clear();
        settings = settings with { Token = "hf_example" };
        await Download();
        Assert.NotEmpty(WeightRanges);
        Assert.All(hub.Requests, request => Assert.Equal(request.Server == "hub" ? "Bearer hf_example" : null, request.Token));
    }

    [Fact]
    public async Task The_cache_serves_offline_and_when_the_hub_is_down()
    {
        var online = settings;
        var offline = settings = online with { Offline = true };
        await Asking.Refused("HF_HUB_OFFLINE", () => Download());
        Assert.Empty(hub.Requests);

        settings = online;
        var folder = await Download();
        hub.Interfere = context => Task.FromResult((context.Response.StatusCode = 503) > 0);
        Assert.Equal(folder, await Download());

        hub.Requests.Clear();
        settings = offline;
        Assert.Equal(folder, await Download($"acme/tiny@{hub.Commit}"));
        File.Delete($"{folder}/{Weights}");
        await Asking.Refused("no complete copy", () => Download());
        Assert.Empty(hub.Requests);
    }

    [Fact]
    public async Task Silence_and_endless_redirects_end_and_cancelling_is_no_failure()
    {
        hub.Interfere = context =>
        {
            context.Response.Redirect(context.Request.Path);
            return Task.FromResult(true);
        };
        await Asking.Refused("redirected more than", () => Download());

        hub.Interfere = context => Task.Delay(Asking.Patience, context.RequestAborted).ContinueWith(_ => true);
        using var cancel = new CancellationTokenSource(50);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => new HubDownload(settings, HubName.TryParse("acme/tiny"), null).RunAsync(cancel.Token));
        settings = settings with { Patience = TimeSpan.FromMilliseconds(100) };
        await Asking.Refused("sent nothing", () => Download());
    }

    [Fact]
    public async Task Workers_that_start_together_download_once()
    {
        await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Task.Run(() => new HubDownload(settings, HubName.TryParse("acme/tiny"), null).RunAsync(default))));
        Assert.Single(WeightRanges);
    }

    [Theory]
    [InlineData("acme/other", "", "no such model")]
    [InlineData("acme/tiny@v9", "", "no revision v9")]
    [InlineData("acme/tiny", Weights, "safetensors weights")]
    [InlineData("acme/tiny", "tokenizer.json", "no tokenizer.json")]
    [InlineData("acme/tiny", "config.json", "no config.json")]
    public async Task What_is_missing_is_named(string name, string removed, string words)
    {
        hub.Files.Remove(removed);
        await Asking.Refused(words, () => Download(name));
    }

    [Fact]
    public async Task A_gguf_repository_is_named()
    {
        hub.Files.Clear();
        hub.Files["q4/Tiny-Q4_K_M.GGUF"] = [1];
        await Asking.Refused("GGUF", () => Download());
    }

    [Theory]
    [InlineData("../../../../out.safetensors")]
    [InlineData("..\\\\out.safetensors")]
    [InlineData("pytorch_model.bin")]
    public async Task An_index_cannot_name_other_places(string shard)
    {
        hub.Files["model.safetensors.index.json"] = Encoding.UTF8.GetBytes($$$"""{"weight_map":{"a":"{{{shard}}}"}}""");
        hub.Files.TryAdd(shard, [1]);
        await Asking.Refused("other than safetensors files beside it", () => Download());
        Assert.Equal(["cache"], Names(temp.Path));
    }

    [Fact]
    public async Task A_commit_or_a_checksum_cannot_name_other_places()
    {
        hub.EditListing = listing => listing.Replace(hub.Commit, "../../../".PadRight(40, 'a'));
        await Asking.Refused("names no commit", () => Download());
        hub.EditListing = listing => listing.Replace(FakeHub.Sha256(weights), "../../../".PadRight(64, 'a'));
        await Asking.Refused("no checksum", () => Download());
        hub.EditListing = _ => "<html>";
        await Asking.Refused("no list of files", () => Download());
        Assert.Equal(["cache"], Names(temp.Path));
    }

    [Fact]
    public async Task A_cache_that_cannot_be_written_is_named()
    {
        File.WriteAllText(temp["cache"], "");
        await Asking.Refused("HF_HUB_CACHE", () => Download());
    }

    [Fact]
    public void The_environment_is_read_in_the_usual_order()
    {
        var set = new Dictionary<string, string> { ["XDG_CACHE_HOME"] = temp["xdg"], ["HF_TOKEN"] = "" };
        HubSettings Read() => HubSettings.FromEnvironment(set.GetValueOrDefault);
        Assert.Equal(new HubSettings(new("https://huggingface.co"), Path.GetFullPath(temp["xdg/huggingface/hub"])), Read());

        File.WriteAllText(temp["token"], "from_file\r\n", Encoding.Unicode);
        set["HF_HOME"] = temp.Path;
        Assert.Equal((temp["hub"], "from_file"), (Read().Cache, Read().Token));

        (set["HF_HUB_CACHE"], set["HF_TOKEN"], set["HF_HUB_OFFLINE"], set["HF_ENDPOINT"]) = (temp["own"], "given", "true", $"{hub.Address}mirror");
        Assert.Equal(new HubSettings(new($"{hub.Address}mirror/"), temp["own"]) { Token = "given", Offline = true }, Read());
        Assert.DoesNotContain("given", Read().ToString());

        set["HF_ENDPOINT"] = "mirror";
        Assert.Contains("HF_ENDPOINT", Assert.Throws<FunionException>(Read).Message);
    }

    void IProgress<DownloadProgress>.Report(DownloadProgress value) => reports.Add(value);

    public void Dispose()
    {
        hub.Dispose();
        temp.Dispose();
    }

    private static string[] Names(string folder) => [.. Directory.GetFileSystemEntries(folder).Select(Path.GetFileName).Order(StringComparer.Ordinal)];

    private Task<string> Download(string name = "acme/tiny") => new HubDownload(settings, HubName.TryParse(name), this).RunAsync(default);

    private void SendInsteadOfWeights(byte[] bytes, int times) => hub.Interfere = async context =>
    {
        var mine = context.Request.Path == $"/{Weights}" && times-- > 0;
        await (mine ? context.Response.Body.WriteAsync(bytes) : default);
        return mine;
    };
}
