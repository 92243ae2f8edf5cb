using TorchSharp;

namespace Funion.Inference.Tests;

public class KernelTests
{
    private static int[] Prompt(int length, int seed) => new Random(seed).GetItems<int>([.. Enumerable.Range(0, 97)], length);

    /// <summary>Random weights with every bias, heads of five vectors, and a vocabulary that is no multiple of four.</summary>
    private static TempFolder OddModel()
    {
        var folder = new TempFolder();
        File.WriteAllText(folder["config.json"], """
            { "model_type": "qwen3", "vocab_size": 97, "hidden_size": 48, "intermediate_size": 112, "num_hidden_layers": 2,
              "num_attention_heads": 6, "num_key_value_heads": 2, "head_dim": 80, "attention_bias": true, "mlp_bias": true }
            """);
        var random = new Random(1);
        using var file = File.Create(folder["model.safetensors"]);
        Protocol.Safetensors.Write(file, [.. ModelConfig.Read(folder.Path).Tensors().Select(tensor => new Protocol.TensorData(
            new(tensor.Name, "F32", tensor.Shape),
            [.. Enumerable.Range(0, (int)tensor.Shape.Aggregate((size, axis) => size * axis)).SelectMany(_ => BitConverter.GetBytes(
                (random.NextSingle() - 0.5f) * (tensor.Shape is [_, var columns] ? 3 / MathF.Sqrt(columns) : 3)))]))]);
        return folder;
    }

    [Theory]
    [InlineData("F32", 1e-4)]
    [InlineData("Bf16", 0.1)]
    [InlineData("Int8", 0.1)]
    public void Fused_kernels_on_several_threads_agree_with_libtorch(string precision, float bound)
    {
        using var folder = OddModel();
        var options = new EngineOptions { Precision = Enum.Parse<Precision>(precision), Threads = 2, ChunkTokens = 150 };
        int[][] prompts = [.. new[] { 1, 5, 16, 17, 256, 257, 530 }.Select(Prompt)];
        using var fused = LlamaModel.Load(folder.Path, options);
        var actual = fused.Logits(prompts).Concat(prompts[..4].Select(prompt => fused.Logits(prompt)[0])).ToArray();
        using var plain = LlamaModel.Load(folder.Path, options with { FusedKernels = false, Threads = 1 });
        var expected = plain.Logits(prompts);
        Assert.True(fused.Plan.FusedKernels && !plain.Plan.FusedKernels);
        Assert.All(actual, (logits, at) => Assert.InRange(Fixtures.Error(expected[at % prompts.Length], logits), 0, bound));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_cache_carries_a_job_until_it_is_moved_or_wiped(bool fused)
    {
        using var model = LlamaModel.Load(Fixtures.Toy, new() { FusedKernels = fused });
        float[] Run(int[] tokens, int start, int past)
        {
            float[] result = null;
            model.Forward([new(tokens, start, past, WantsLogits: true)], (_, logits) => result = logits.ToArray());
            return result;
        }

        model.Wipe(0, 200);
        var blank = Run([5], 100, 20);
        Run(Prompt(20, 1), 10, 0);
        var remembered = Run([5], 10, 20);
        Assert.NotEqual(blank, remembered);
        model.Move(10, 3, 20);
        Assert.Equal(remembered, Run([5], 3, 20));
        model.Move(3, 50, 20);
        Assert.Equal(blank, Run([5], 3, 20));
        model.Wipe(50, 20);
        Assert.Equal(blank, Run([5], 50, 20));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Passes_leave_no_tensor_behind_and_neither_does_the_model(bool fused)
    {
        // libtorch's memory goes when its tensors do. The worker benchmark measures the process itself.
        TorchRuntime.EnsureLoaded();
        long Live() => DisposeScopeManager.Statistics.TensorStatistics.ThreadTotalLiveCount;
        var before = Live();
        using (var model = LlamaModel.Load(Fixtures.Toy, new() { FusedKernels = fused, Precision = Precision.Int8, ChunkTokens = 32 }))
        {
            var loaded = Live();
            Assert.True(loaded > before);
            for (var length = 1; length < 150; length++)
            {
                model.Logits(Prompt(1 + (length % 40), length));
                model.Move(0, 1, 1);
            }

            // The scratch buffers keep a few views.
            Assert.InRange(Live() - loaded, 0, fused ? 50 : 0);
        }

        Assert.Equal(before, Live());
    }
}
