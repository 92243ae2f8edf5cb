using System.Text;
using System.Text.Json.Nodes;
using Funion.Protocol;

namespace Funion.Inference.Tests;

public class LoadingTests
{
    private static void Refused(string folder, string words, EngineOptions options = null)
    {
        var message = Assert.Throws<FunionException>(() => TorchEngine.Load(folder, options)).Message;
        Assert.Contains(words, message);
        Assert.DoesNotContain(message, char.IsControl);
    }

    private static List<TensorData> Weights()
    {
        using var file = File.OpenRead(Path.Combine(Fixtures.Toy, "model.safetensors"));
        return [.. Safetensors.Read(file, "toy", int.MaxValue)];
    }

    private static void Write(string path, List<TensorData> tensors)
    {
        using var file = File.Create(path);
        Safetensors.Write(file, tensors);
    }

    private static string Digest(string folder)
    {
        using var model = LlamaModel.Load(folder, new());
        return model.Digest.ToHex();
    }

    [Theory]
    [InlineData("model_type", "\"gemma3\\n\\u001b\"", "the architecture gemma3??")]
    [InlineData("model_type", "null", "model_type must be given")]
    [InlineData("quantization_config", "{}", "already quantized")]
    [InlineData("hidden_act", "\"gelu\"", "other than SiLU")]
    [InlineData("use_sliding_window", "true", "sliding-window")]
    [InlineData("rope_scaling", "{\"type\":\"yarn\"}", "RoPE scaling yarn")]
    [InlineData("rope_parameters", "{\"rope_type\":\"llama3\"}", "low_freq_factor must be")]
    [InlineData("hidden_size", "\"128\"", "hidden_size must be a whole number")]
    [InlineData("num_hidden_layers", "2000000000", "num_hidden_layers must be")]
    [InlineData("num_key_value_heads", "3", "a divisor")]
    [InlineData("eos_token_id", "[\"x\"]", "eos_token_id must be")]
    [InlineData("num_hidden_layers", "5", "model.layers.4.input_layernorm.weight is missing")]
    [InlineData("num_hidden_layers", "3", "no place for model.layers.3")]
    [InlineData("tie_word_embeddings", "false", "lm_head.weight is missing")]
    [InlineData("vocab_size", "1000", "is [1536, 128], not [1000, 128]")]
    public void A_config_that_is_unsupported_or_wrong_is_refused_by_name(string key, string value, string words)
    {
        using var folder = Fixtures.Copy(Fixtures.Toy, config => config[key] = JsonNode.Parse(value));
        Refused(folder.Path, words);
    }

    [Fact]
    public void Other_formats_and_damaged_files_are_refused_by_name()
    {
        using var folder = Fixtures.Copy(Fixtures.Toy);
        Refused(folder["absent"], "does not exist");
        Refused(folder["config.json"], "is a file");
        File.WriteAllBytes(folder["model.safetensors"], File.ReadAllBytes(folder["model.safetensors"])[..^1]);
        Refused(folder.Path, "model.safetensors is cut off");
        File.Delete(folder["model.safetensors"]);
        Refused(folder.Path, "has no model.safetensors");
        File.WriteAllText(folder["pytorch_model.bin"], "");
        Refused(folder.Path, "PyTorch pickles");
        File.WriteAllText(folder["Model.GGUF"], "GGUF");
        Refused(folder.Path, "is a GGUF model");
        Refused(folder["Model.GGUF"], "is a GGUF model");
        File.WriteAllText(folder["model.safetensors.index.json"], """{ "weight_map": { "a": "second.safetensors" } }""");
        Refused(folder.Path, "second.safetensors: there is no such file");
        File.WriteAllText(folder["model.safetensors.index.json"], """{ "weight_map": { "a": "../second.safetensors" } }""");
        Refused(folder.Path, "files of this folder");
        File.WriteAllText(folder["config.json"], "{\n\"model_type\":");
        Refused(folder.Path, "config.json is not a JSON object (line 2)");
    }

    [Fact]
    public void The_digest_follows_the_weights_and_not_their_shards_or_the_config_s_encoding()
    {
        using var folder = Fixtures.Copy(Fixtures.Toy);
        var weights = Weights();
        File.WriteAllText(folder["config.json"], File.ReadAllText(folder["config.json"]), Encoding.Unicode);
        File.Delete(folder["model.safetensors"]);
        File.WriteAllText(folder["model.safetensors.index.json"], """{ "weight_map": { "a": "1.safetensors", "b": "2.safetensors" } }""");
        Write(folder["1.safetensors"], weights[5..]);
        Write(folder["2.safetensors"], weights[..5]);
        Assert.Equal(Digest(Fixtures.Toy), Digest(folder.Path));
        weights[0].Bytes[^2] ^= 1;
        Write(folder["2.safetensors"], weights[..5]);
        Assert.NotEqual(Digest(Fixtures.Toy), Digest(folder.Path));
    }

    [Fact]
    public async Task Weights_that_are_not_numbers_fail_the_job()
    {
        using var folder = Fixtures.Copy(Fixtures.Toy);
        var weights = Weights();
        Array.Fill(weights.Single(tensor => tensor.Spec.Name == "model.norm.weight").Bytes, (byte)0xFF);
        Write(folder["model.safetensors"], weights);
        using var engine = TorchEngine.Load(folder.Path, new() { CacheTokens = 16 });
        Assert.Contains("not numbers", Assert.IsType<FailedOutput>(await engine.Ask(new TextInput([1], 1, new()))).Reason);
    }

    [SharedFact]
    public void Rope_parameters_mean_what_rope_scaling_and_rope_theta_did()
    {
        using var folder = Fixtures.Copy(Fixtures.Shared("tiny-llama3"), config =>
        {
            config.Remove("rope_scaling", out var rope);
            config.Remove("rope_theta", out var theta);
            (rope["rope_theta"], config["rope_parameters"]) = (theta, rope);
        });
        Assert.Equal(ModelConfig.Read(Fixtures.Shared("tiny-llama3")).RopeFrequencies, ModelConfig.Read(folder.Path).RopeFrequencies);
    }

    [Theory]
    [InlineData("cuda:200", "cuda:200 was asked for, but")]
    [InlineData("cpu, CUDA:200", "cuda:200 was asked for, but")]
    [InlineData("gpu", "\"gpu\" is not a device")]
    [InlineData("cuda:-1", "is not a device")]
    [InlineData("cpu,", "is not a device")]
    [InlineData("cpu,cpu,cpu,cpu,cpu", "4 layers cannot be split over 5 devices")]
    public void A_device_that_is_not_there_is_an_error(string device, string words) => Refused(Fixtures.Toy, words, new() { Device = device });

    [Fact]
    public void Limits_out_of_range_are_refused()
    {
        Refused(Fixtures.Toy, "from 1 to 2048, not 4096", new() { ContextLength = 4096 });
        Refused(Fixtures.Toy, "from 1 to 100, not 200", new() { ContextLength = 200, CacheTokens = 100 });
        Refused(Fixtures.Toy, "jobs at once must be", new() { MaxJobs = -1 });
    }

    [SharedFact]
    public void Llama_70B_is_planned_to_fit_four_H100s_and_refused_on_a_small_machine()
    {
        var config = ModelConfig.Read(Fixtures.Shared("configs/Llama-3.3-70B-Instruct"));
        var plan = EnginePlan.Make(new(), config, storedInF32: false, cuda: true, cores: 8);
        Assert.Equal([20, 20, 20, 20], DeviceList.Split(config.Layers, 4));
        var share = config with { Layers = 20 };
        Assert.InRange(plan.WeightBytes(share) + plan.CacheBytes(share), 35e9, 60e9);
        Assert.Contains("141.1 GB for weights", Assert.Throws<FunionException>(() => plan.CheckFits(config, 64L << 30)).Message);
    }

    [Fact]
    public void The_toy_runs_in_f32_on_one_thread_with_its_own_sampling()
    {
        using var engine = TorchEngine.Load(Fixtures.Toy + Path.DirectorySeparatorChar);
        Assert.Equal((Precision.F32, 1), (engine.Plan.Precision, engine.Plan.Threads));
        Assert.Equal(("funion-toy", 2048, 0f), (engine.Profile.Name, engine.Profile.ContextLength, engine.Profile.DefaultSampling.Temperature));
        Assert.True(engine.Profile.Costs is { PerJob.Ticks: > 0, PerPromptToken.Ticks: > 0, PerOutputToken.Ticks: > 0 });
    }
}
