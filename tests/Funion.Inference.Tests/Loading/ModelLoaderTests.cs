using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Inference.Tests;

public sealed class ModelLoaderTests : IDisposable
{
    private static readonly string Toy = Path.Combine(Needs.Repository, "models", "funion-toy");
    private static readonly EngineOptions Small = new() { Threads = 1, MaxJobs = 2, ContextLength = 256 };

    private readonly TempFolder temp = new();

    [Fact]
    public async Task The_embedded_toy_says_what_a_mixnet_is()
    {
        using var model = await Load(new());
        using var tokenizer = ModelTokenizer.Load(model.Tokenizer);
        var prompt = tokenizer.EncodeRendered(tokenizer.Chat.Render(Conversation.Of("What is a mixnet?"), default));

        var answer = Assert.IsType<TextOutput>(await model.Engine.Ask(new TextInput(prompt, model.Offer.DefaultMaxTokens, model.Offer.Profile.DefaultSampling)));

        Assert.Equal("A mixnet is a network that hides who talks to whom. Messages are encrypted in layers and pass through several mixes, which delay and reorder them, so an observer cannot match what goes in with what comes out.", tokenizer.Decoder.Decode(answer.Tokens, continues: false));
        Assert.True(answer.Stopped);
        Assert.Equal(("funion-toy", 128), (model.Offer.Profile.Name, model.Offer.DefaultMaxTokens));
        Assert.Equal((Id32.Sha256(model.Tokenizer), model.Tokenizer.Length), (model.Offer.TokenizerDigest, model.Offer.TokenizerSize));
    }

    [Fact]
    public async Task The_digest_follows_the_weights_and_the_tokenizer_and_not_the_name_or_the_source()
    {
        using var hub = ToyHub();
        using var fromHub = await Load(new("acme/tiny") { Hub = new(hub.Address, temp["cache"]) });
        var folder = Directory.CreateDirectory(temp["copy"]).FullName;
        hub.Files.ToList().ForEach(file => File.WriteAllBytes(Path.Combine(folder, file.Key), file.Value));
        using var copy = await Load(new("copy/"));
        File.WriteAllText(Path.Combine(folder, "chat_template.jinja"), "{{ messages }}");
        using var otherTemplate = await Load(new(folder) { Name = "mine" });
        hub.Files["model.safetensors"][^2] ^= 1;
        File.WriteAllBytes(Path.Combine(folder, "model.safetensors"), hub.Files["model.safetensors"]);
        using var otherWeights = await Load(new(folder));

        Assert.Equal(["tiny", "copy", "mine"], new[] { fromHub, copy, otherTemplate }.Select(model => model.Engine.Profile.Name));
        Assert.Equal(fromHub.Offer.Digest, copy.Offer.Digest);
        Assert.Distinct(new[] { copy, otherTemplate, otherWeights }.Select(model => model.Offer.Digest));
        Assert.Equal("tiny", ModelSource.Find($"cache/models--acme--tiny/snapshots/{hub.Commit}", temp.Path).Name);
    }

    [Fact]
    public async Task No_weights_are_fetched_for_a_server_or_for_an_unsupported_architecture()
    {
        using var hub = ToyHub();
        using var server = new FakeVllm();
        hub.Files["config.json"] = """{"model_type":"mamba","vocab_size":100}"""u8.ToArray();
        var spec = new ModelSpec("acme/tiny") { Hub = new(hub.Address, temp["cache"]) };

        await Asking.Refused("architecture mamba", () => Load(spec));
        using var model = await Load(spec with { Remote = new(server.Address) { MaxJobs = 1 } });

        var answer = await model.Engine.Complete([5], 2);

        Assert.Equal([6, 7], answer.Tokens);
        Assert.Equal(TokenizerPack.FromFolder(Toy), model.Tokenizer);
        Assert.DoesNotContain(hub.Requests, request => request.Path.EndsWith(".safetensors", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_tensor_folder_is_listed_with_its_shapes_and_no_tokenizer()
    {
        ExampleTensorModel.Write(temp["example"]);
        using var model = await Load(new("example"));

        var output = Assert.IsType<TensorOutput>(await model.Engine.Ask(new TensorInput([ExampleTensorModel.Input()])));

        Assert.Equal(127.5f, BitConverter.ToSingle(output.Tensors[1].Bytes));
        Assert.Equivalent(ExampleTensorModel.Manifest.Inputs, model.Offer.Profile.Inputs);
        Assert.Equal((null, null), (model.Tokenizer, model.Offer.TokenizerDigest));
        await Asking.Refused("one device", () => ModelLoader.LoadAsync(new(temp["example"]) { Engine = new() { Device = "cpu,cpu" } }, null, default));
        await Asking.Refused("largest bucket", () => Load(new("example") { LargestBucket = TimeSpan.FromDays(1) }));
    }

    [Theory]
    [InlineData("missing", "There is no model folder missing.")]
    [InlineData("./missing", "no model folder")]
    [InlineData("a/b/c", "no model folder")]
    [InlineData("models/missing", "no model folder")]
    [InlineData("", "empty")]
    [InlineData("a\nb", "control character")]
    [InlineData("models", "config.json")]
    [InlineData("models/a.GGUF", "GGUF")]
    [InlineData("models/a.bin", "is a file")]
    public async Task What_is_no_model_gets_one_line_and_the_hub_hears_nothing(string source, string words)
    {
        using var hub = new FakeHub();
        Directory.CreateDirectory(temp["models"]);
        File.WriteAllText(temp["models/a.bin"], "");
        File.WriteAllText(temp[source.EndsWith("GGUF", StringComparison.Ordinal) ? source : "other"], "GGUF");

        await Asking.Refused(words, () => Load(new(source) { Hub = new(hub.Address, temp["cache"]) }));

        Assert.Empty(hub.Requests);
    }

    [Fact]
    public async Task Cancelling_ends_a_start_that_hangs()
    {
        using var server = new FakeVllm();
        using var cancel = new CancellationTokenSource();
        server.Interfere = (context, _, _) => Task.WhenAll(cancel.CancelAsync(), Task.Delay(Asking.Patience, context.RequestAborted));

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => ModelLoader.LoadAsync(new() { Remote = new(server.Address) }, null, cancel.Token));
    }

    public void Dispose() => temp.Dispose();

    private static FakeHub ToyHub()
    {
        var hub = new FakeHub();
        Array.ForEach(Directory.GetFiles(Toy), file => hub.Files[Path.GetFileName(file)] = File.ReadAllBytes(file));
        return hub;
    }

    private Task<LoadedModel> Load(ModelSpec spec) => ModelLoader.LoadAsync(spec with { Engine = Small, BaseFolder = temp.Path }, null, default);
}
