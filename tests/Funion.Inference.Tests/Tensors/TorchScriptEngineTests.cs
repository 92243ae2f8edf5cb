using System.Runtime.InteropServices;
using System.Text;
using Funion.Protocol;
using TorchSharp;

namespace Funion.Inference.Tests;

public sealed class TorchScriptEngineTests : IDisposable
{
    private const string Manifest = """
        {
          "version": 1, "max_batch": 4,
          "inputs": [{ "name": "x", "dtype": "I64", "shape": [2] }],
          "outputs": [{ "name": "y", "dtype": "I64", "shape": [2] }]
        }
        """;

    private readonly TempFolder temp = new();

    [Fact]
    public async Task The_example_takes_a_mebibyte_and_gives_its_means()
    {
        ExampleTensorModel.Write(temp.Path);
        using var engine = Load();
        using var file = File.OpenRead(temp["input.safetensors"]);
        var input = Safetensors.Read(file, "input", 1 << 20);

        var output = Assert.IsType<TensorOutput>(await engine.Ask(new TensorInput(input))).Tensors;

        Assert.Equal(1 << 20, input.Single().Bytes.Length);
        Assert.Equal([3.5f, 11.5f], MemoryMarshal.Cast<byte, float>(output[0].Bytes)[..2].ToArray());
        Assert.Equal([127.5f, 1127.5f, 2127.5f, 3127.5f], MemoryMarshal.Cast<byte, float>(output[1].Bytes).ToArray());
        Assert.False(engine.Profile.IsText);
        Assert.True(engine.Profile.Costs.PerJob > TimeSpan.Zero);
    }

    [Fact]
    public async Task Inputs_go_by_name_and_a_list_of_views_comes_back_in_order()
    {
        TensorSpec a = new("a", "I64", [2, 2]), flag = new("flag", "BOOL", []);
        ExampleTensorModel.Write(
            temp.Path,
            new(1, [a, flag], [a, flag]),
            "def forward(self, a: Tensor, flag: Tensor) -> List[Tensor]:\n  return [torch.transpose(a, 1, 2), torch.logical_not(flag)]");
        using var engine = Load();

        var output = Assert.IsType<TensorOutput>(await engine.Ask(new TensorInput([new(flag, [1]), new(a, Bytes(1, 2, 3, 4))]))).Tensors;

        Assert.Equal([Bytes(1, 3, 2, 4), [0]], output.Select(tensor => tensor.Bytes));
        Assert.Contains("other than 0 and 1", await engine.Ask(new TensorInput([new(flag, [2]), new(a, new byte[32])])).Failure());
    }

    [Fact]
    public async Task Waiting_jobs_are_batched_nearest_edge_first_without_the_cancelled()
    {
        using var engine = Load("x * 100 + torch.size(x, 0)");
        var cancelledWasAnswered = false;

        var outputs = await WhileBusy(engine, () =>
        {
            engine.Submit(Job(9), TimeSpan.Zero, _ => cancelledWasAnswered = true).Dispose();
            return [.. Enumerable.Range(1, 6).Select(job => engine.Ask(Job(job), seconds: 7000 - (1000 * job)))];
        });

        // The last digit is the size of the job's batch.
        Assert.Equal([102, 202, 304, 404, 504, 604], outputs.Select(First));
        Assert.False(cancelledWasAnswered);
    }

    [Fact]
    public async Task A_value_that_makes_the_model_throw_fails_its_own_job_alone()
    {
        using var engine = Load("torch.take(torch.arange(10) * 7, x)");

        var outputs = await WhileBusy(engine, () => [engine.Ask(Job(1)), engine.Ask(Job(98765)), engine.Ask(Job(3)), engine.Ask(Job(4))]);

        Assert.Equal([7, 21, 28], outputs.OfType<TensorOutput>().Select(First));
        var reason = Assert.IsType<FailedOutput>(outputs[1]).Reason;
        Assert.DoesNotContain("98765", reason);
        Assert.DoesNotContain(temp.Path, reason);
    }

    [Fact]
    public async Task A_job_that_does_not_fit_is_told_what_would()
    {
        using var engine = Load("x");
        Task<string> Send(string name, string dtype, long size, int bytes) =>
            engine.Ask(new TensorInput([new(new(name, dtype, [size]), new byte[bytes])])).Failure();

        Assert.Equal("The input does not fit: x is missing. Send x as I64 [2].", await Send("\u001b[2J", "I64", 2, 16));
        Assert.Contains("another dtype", await Send("x", "F64", 2, 16));
        Assert.Contains("another shape", await Send("x", "I64", 3, 24));
        Assert.Contains("15 bytes, not 16", await Send("x", "I64", 2, 15));
        Assert.Contains("does not take", await engine.Ask(new TensorInput([.. Job(1).Tensors, .. Job(2).Tensors])).Failure());
        Assert.Contains("not text", await engine.Ask(new TextInput([1], 1, new())).Failure());
        engine.Dispose();
        Assert.Contains("stopped", await engine.Ask(Job(1)).Failure());
    }

    [Theory]
    [InlineData("torch.to(x, 6)", "returns F32 [1, 2]")]
    [InlineData("torch.sum(x, [1])", "returns I64 [1]")]
    [InlineData("(x, x)", "does not return the 1 tensor")]
    [InlineData("{\"y\": x}", "other than a tensor")]
    [InlineData("torch.view(x, [1, 2])", "fails on a batch of 4")]
    [InlineData("x - torch.sum(x, [0])", "could leak")]
    [InlineData("torch.cumsum(x, 0)", "could leak")]
    public async Task A_model_that_breaks_its_manifest_is_refused(string result, string words) =>
        await Asking.Refused(words, () => Task.FromResult(Load(result)));

    [Theory]
    [InlineData("\"version\": 1", "\"version\": 2, \"more\": 1", "Update Funion")]
    [InlineData("\"version\": 1,", "", "takes version")]
    [InlineData("max_batch", "maxbatch", "maxbatch")]
    [InlineData("\"max_batch\": 4", "\"max_batch\": 0", "max_batch must")]
    [InlineData("I64", "int64", "one of BOOL")]
    [InlineData("[2]", "[-1, 2]", "without the batch axis")]
    [InlineData("[2]", "[4000000000000, 4000000000000]", "at most 16 MiB")]
    [InlineData("\"x\"", "\"\\n\"", "each name")]
    [InlineData("\"inputs\": [", "\"inputs\": [null, ", "must list")]
    [InlineData("}]", "", "line")]
    public async Task A_wrong_manifest_is_explained(string right, string wrong, string words)
    {
        File.WriteAllText(temp[TensorManifest.FileName], Manifest.Replace(right, wrong));
        await Asking.Refused(words, () => Task.FromResult(Load()));
    }

    [Fact]
    public async Task A_missing_or_cut_off_module_is_named()
    {
        Load("x").Dispose();
        File.WriteAllBytes(temp["model.pt"], File.ReadAllBytes(temp["model.pt"])[..300]);
        await Asking.Refused("cut off", () => Task.FromResult(Load()));
        File.Delete(temp["model.pt"]);
        await Asking.Refused("Cannot read", () => Task.FromResult(Load()));
    }

    [Fact]
    public void The_digest_follows_the_module_and_not_how_the_manifest_was_saved()
    {
        using var plain = Load("x");
        File.WriteAllText(temp[TensorManifest.FileName], Manifest.Replace("I64", "i64").Replace("dtype", "DType").ReplaceLineEndings("\r\n"), Encoding.Unicode);
        using var resaved = Load();
        using var other = Load("x + 1");

        Assert.Equal(plain.Profile.WeightsDigest, resaved.Profile.WeightsDigest);
        Assert.NotEqual(plain.Profile.WeightsDigest, other.Profile.WeightsDigest);
    }

    [Fact]
    public void The_queue_refuses_past_its_capacity_and_fails_the_rest_when_closed()
    {
        var (queue, reasons) = (new JobQueue(), new List<string>());
        for (var job = 0; job <= JobQueue.Capacity; job++)
        {
            queue.Add(Job(job), null, TimeSpan.Zero, output => reasons.Add(((FailedOutput)output).Reason));
        }

        Assert.Contains("Too many", Assert.Single(reasons));
        queue.Close();
        Assert.Equal(JobQueue.Capacity, reasons.Count(reason => reason == JobQueue.Stopped.Reason));
    }

    public void Dispose() => temp.Dispose();

    private static byte[] Bytes(params long[] values) => MemoryMarshal.AsBytes(values.AsSpan()).ToArray();

    private static TensorInput Job(long value) => new([new(new("x", "I64", [2]), Bytes(value, 0))]);

    private static long First(InferenceOutput output) => BitConverter.ToInt64(Assert.IsType<TensorOutput>(output).Tensors[0].Bytes);

    // A job's callback runs on the engine's thread, so whatever it submits has to wait for the next batch.
    private static async Task<InferenceOutput[]> WhileBusy(TorchScriptEngine engine, Func<Task<InferenceOutput>[]> submit)
    {
        var jobs = new TaskCompletionSource<Task<InferenceOutput>[]>(TaskCreationOptions.RunContinuationsAsynchronously);
        engine.Submit(Job(0), TimeSpan.Zero, _ => jobs.SetResult(submit()));
        return await Task.WhenAll(await jobs.Task.WaitAsync(Asking.Patience));
    }

    private TorchScriptEngine Load(string result)
    {
        File.WriteAllText(temp[TensorManifest.FileName], Manifest);
        ExampleTensorModel.Write(temp.Path, TensorManifest.Read(temp.Path), $"def forward(self, x: Tensor):\n  return {result}");
        return Load();
    }

    private TorchScriptEngine Load()
    {
        TorchRuntime.EnsureLoaded();
        return TorchScriptEngine.Load(temp.Path, "example", torch.CPU);
    }
}
