using Funion.Protocol;
using Microsoft.Extensions.AI;

namespace Funion.Client.Tests;

public sealed class FunionClientTests : IDisposable
{
    private readonly FakeSession _session = new() { Answer = " one two three four" };
    private readonly FunionClient _client;

    public FunionClientTests() => _client = new(_session);

    public void Dispose() => _client.Dispose();

    private static string Words(int count) => string.Concat(Enumerable.Repeat(" a", count));

    private async Task<string> RefusedAsync(FunionError kind, Task job)
    {
        var error = await Assert.ThrowsAsync<FunionException>(() => job);
        Assert.Equal((kind, 0), (error.Error, _session.Jobs.Count));
        return error.Message;
    }

    [Fact]
    public async Task A_question_goes_through_the_template_with_the_published_defaults()
    {
        var offer = FakeSession.Offer("toy");
        _session.Models = [offer with { Profile = offer.Profile with { DefaultSampling = new() { Temperature = 0.5f, TopK = 7 } } }];

        var result = await _client.AskAsync("Hi", new() { TopK = 3 });

        var sent = _session.Jobs.Single().Input;
        Assert.Equal((TestTokenizers.User, 100, 0.5f, 3), (sent.Tokens[0], sent.MaxTokens, sent.Sampling.Temperature, sent.Sampling.TopK));
        Assert.Equal((" one two three four", FinishReason.Stop, sent.Tokens.Length), (result.Text, result.FinishReason, result.PromptTokens));
    }

    [Fact]
    public async Task The_default_limit_is_cut_to_the_context_and_an_explicit_one_is_refused()
    {
        string prompt = Words(FakeSession.Context - 2);
        Assert.Contains("at most 2 tokens", await RefusedAsync(FunionError.TooLarge, _client.CompleteAsync(prompt, new() { MaxTokens = 3 })));

        var result = await _client.CompleteAsync(prompt);
        Assert.Equal((2, FinishReason.Length), (_session.Jobs.Single().Input.MaxTokens, result.FinishReason));
    }

    [Fact]
    public async Task What_cannot_be_served_is_refused_before_anything_is_sent()
    {
        await RefusedAsync(FunionError.InvalidInput, _client.AskAsync(" \n"));
        await RefusedAsync(FunionError.InvalidInput, _client.AskAsync("Hi", new() { Temperature = float.NaN }));
        await RefusedAsync(FunionError.InvalidInput, _client.AskAsync("Hi", new() { Bucket = TimeSpan.Zero }));
        await RefusedAsync(FunionError.InvalidInput, _client.ChatAsync([new(ChatRole.User, [new UriContent("http://localhost/a.png", "image/png")])]));
        await RefusedAsync(FunionError.TooLarge, _client.CompleteAsync(Words(FakeSession.Context)));
        await RefusedAsync(FunionError.TooLarge, _client.AskAsync(Words(3_000_000)));
        Assert.Contains("toy", await RefusedAsync(FunionError.UnknownModel, _client.AskAsync("Hi", new() { Model = "gpt" })));
        _session.Models = [FakeSession.Offer("base", chat: false)];
        Assert.Contains("--raw", await RefusedAsync(FunionError.InvalidInput, _client.AskAsync("Hi")));
    }

    [Fact]
    public async Task Models_that_share_a_name_are_told_apart_by_digest()
    {
        _session.Models = [FakeSession.Offer("toy"), FakeSession.Offer("Toy", weights: 1)];
        await RefusedAsync(FunionError.InvalidInput, _client.AskAsync("Hi", new() { Model = "toy" }));

        var chosen = _client.Models[1];
        await _client.AskAsync("Hi", new() { Model = chosen.Name });
        Assert.Equal(chosen.Digest, _session.Jobs.Single().Request.Model.Digest.ToHex());
    }

    [Fact]
    public async Task The_answer_ends_before_the_first_stop_string()
    {
        var result = await _client.CompleteAsync("Count", new() { Stop = ["four", "", "wo th"] });
        Assert.Equal((" one t", FinishReason.Stop), (result.Text, result.FinishReason));
        Assert.InRange(result.TokenIds.Count, 2, FakeSession.Encode(" one two three").Length);
    }

    [Fact]
    public async Task Progress_and_cancellation_reach_the_session()
    {
        _session.Answer = null;
        using var stop = new CancellationTokenSource();
        var progress = new Progress<JobProgress>();
        var job = _client.AskAsync("Hi", null, progress, stop.Token);

        Assert.Same(progress, (await _session.NextAsync()).Progress);
        stop.Cancel();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => job);
    }

    [Theory]
    [InlineData(0.2, false)]
    [InlineData(0.01, true)]
    public void A_network_whose_mixes_hold_almost_nothing_is_called_quiet(double meanDelay, bool quiet)
    {
        NodeRole[] roles = [NodeRole.Mix, NodeRole.Mix, NodeRole.Mix, NodeRole.Gateway, NodeRole.ComputeCourier];
        NodeInfo[] nodes = [.. roles.Select((role, at) =>
            new NodeInfo { Id = new(0, (byte)at), Name = "node", Role = role, Layer = at, LinkPin = default, Addresses = [] })];
        _session.Status = _session.Status with { Directory = new(0, new() { MeanDelay = TimeSpan.FromSeconds(meanDelay) }, nodes) };

        Assert.Equal(quiet, _client.Warnings.Any(warning => warning.Contains("too quiet")));
    }

    [Fact]
    public async Task A_lone_tensor_takes_the_models_name()
    {
        _session.Models = [FakeSession.Offer("toy"), FakeSession.TensorOffer("same")];
        var result = await _client.InferAsync([NamedTensor.FromFloats("private name", [1, 2], 2)]);
        Assert.Equal("x F32[2]", result.Tensors[0].Info.ToString());
        Assert.Equal([1f, 2f], result.Tensors[0].ToFloats());
    }

    [Fact]
    public async Task As_a_chat_client_it_calls_tools_and_takes_their_results()
    {
        var options = new ChatOptions { Tools = [AIFunctionFactory.Create((string city) => 21, "heat")], Instructions = "Be brief." };
        List<ChatMessage> chat = [new(ChatRole.User, "Oslo?") { AuthorName = "someone" }];
        _session.Answer = """<tool_call>{"name": "heat", "arguments": {"city": "Oslo"}}</tool_call>""";

        var response = await _client.GetResponseAsync(chat, options);
        var call = Assert.IsType<FunctionCallContent>(response.Messages.Single().Contents.Single());
        Assert.Equal(("heat", "Oslo", ChatFinishReason.ToolCalls), (call.Name, call.Arguments["city"].ToString(), response.FinishReason));

        _session.Answer = "Warm.";
        chat.AddRange([.. response.Messages, new(ChatRole.Tool, [new FunctionResultContent(call.CallId, new { degrees = 21 })])]);
        response = await _client.GetStreamingResponseAsync(chat, options).ToChatResponseAsync();

        Assert.Equal(("Warm.", _session.Jobs.Last().Input.Tokens.Length), (response.Text, response.Usage.InputTokenCount));
        Assert.EndsWith(
            """Be brief.Oslo?<tool_call>{"name": "heat", "arguments": {"city": "Oslo"}}</tool_call>{"degrees": 21}""", _session.Jobs.Last().Prompt);
    }

    [Fact]
    public async Task A_required_tool_is_begun_for_the_model()
    {
        _session.Answer = """ {"city": "Oslo"}}</tool_call>""";
        var response = await _client.GetResponseAsync(
            "Oslo?", new() { Tools = [AIFunctionFactory.Create((string city) => 21, "heat")], ToolMode = ChatToolMode.RequireAny });

        Assert.EndsWith("<tool_call>\n{\"name\": \"heat\", \"arguments\":", _session.Jobs.Single().Prompt);
        Assert.Equal(ChatFinishReason.ToolCalls, response.FinishReason);
    }
}
