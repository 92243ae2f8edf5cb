using System.Text.Json.Nodes;
using Funion.Protocol;

namespace Funion.Inference.Tests;

public sealed class RemoteEngineTests : IDisposable
{
    private readonly FakeVllm server = new();
    private readonly TempFolder folder = new();
    private RemoteOptions options;

    public RemoteEngineTests()
    {
        // An architecture that the local engine lacks, and no weights.
        File.WriteAllText(folder["config.json"], """{"model_type":"other","text_config":{"vocab_size":100,"max_position_embeddings":4096}}""");
        File.WriteAllText(folder["generation_config.json"], """{"eos_token_id":[0],"do_sample":true,"temperature":0.5}""");
        options = new(server.Address) { MaxJobs = 2 };
    }

    [Fact]
    public async Task The_profile_joins_the_folder_the_server_and_the_timings()
    {
        options = new(new(server.Address, "/v1/")) { MaxJobs = 2 };
        using var engine = await Connect();

        var profile = engine.Profile;
        Assert.Equal((512, 100, 2, 1024), (profile.ContextLength, profile.VocabularySize, profile.MaxJobs, profile.CacheTokens));
        Assert.Equal(0.5f, profile.DefaultSampling.Temperature);
        Assert.Equal((7, 1), (profile.Costs.PerJob.TotalMilliseconds, profile.Costs.PerPromptToken.TotalMilliseconds));

        // This server does not batch, so a step of two jobs costs two tokens.
        Assert.InRange(profile.Costs.PerOutputToken.TotalMilliseconds, 10, 10.3);
    }

    [Fact]
    public async Task Token_ids_go_out_and_come_back_without_the_stop_token()
    {
        using var engine = await Connect();

        var stopped = Assert.IsType<TextOutput>(await engine.Ask(new TextInput([5, 97], 10, new())));
        var cut = Assert.IsType<TextOutput>(await engine.Ask(new TextInput([5], 2, new())));

        Assert.Equal([98, 99], stopped.Tokens);
        Assert.Equal([6, 7], cut.Tokens);
        Assert.Equal((true, false), (stopped.Stopped, cut.Stopped));
    }

    [Fact]
    public async Task Every_sampling_field_is_sent_and_no_salt_twice()
    {
        using var engine = await Connect();
        var sampling = new SamplingOptions
        {
            Temperature = 0.7f,
            TopK = 4,
            TopP = 0.9f,
            RepetitionPenalty = 1.1f,
            PresencePenalty = 0.2f,
            FrequencyPenalty = -0.3f,
            Seed = long.MaxValue,
        };
        await engine.Ask(new TextInput([1, 2], 3, sampling));
        await engine.Ask(new TextInput([1, 2], 3, sampling));

        var salts = server.Requests.Select(request => (string)request["cache_salt"]).ToList();
        Assert.Distinct(salts);
        Assert.All(salts, salt => Assert.Equal(32, Convert.FromHexString(salt).Length));
        var sent = server.Requests.Last().AsObject();
        sent.Remove("cache_salt");
        Assert.Equal(
            JsonNode.Parse("""
                {"model":"served","prompt":[1,2],"max_tokens":3,"temperature":0.7,"top_p":0.9,"top_k":4,"min_p":0,"repetition_penalty":1.1,
                 "presence_penalty":0.2,"frequency_penalty":-0.3,"seed":9223372036854775807,"stop_token_ids":[0],"ignore_eos":false,
                 "add_special_tokens":false,"return_token_ids":true,"stream":false}
                """).ToJsonString(),
            sent.ToJsonString());

        Assert.IsType<TextOutput>(await engine.Ask(new TextInput([1], 1, new() { TopP = 0 })));
        Assert.Equal((0, -1), ((int)server.Requests.Last()["temperature"], (int)server.Requests.Last()["top_k"]));
    }

    [Fact]
    public async Task Cancelling_drops_the_connection_and_the_nearest_edge_takes_the_place()
    {
        options = options with { MaxJobs = 1 };
        using var engine = await Connect();
        var (arrived, aborted) = Hold(firstToken: 1);
        server.Requests.Clear();
        var answered = false;
        var held = engine.Submit(new TextInput([1], 1, new()), TimeSpan.FromHours(1), _ => answered = true);
        await arrived;

        var later = new[] { engine.Ask(new TextInput([2], 1, new()), 2000), engine.Ask(new TextInput([3], 1, new()), 1000) };
        held.Dispose();
        await aborted;
        await Task.WhenAll(later);

        Assert.Equal([1, 3, 2], server.Requests.Select(request => (int)request["prompt"][0]));
        Assert.False(answered);
    }

    [Fact]
    public async Task Stopping_the_engine_aborts_and_fails_its_jobs()
    {
        using var engine = await Connect();
        var (arrived, aborted) = Hold(firstToken: 1);
        var job = engine.Ask(new TextInput([1], 1, new()));
        await arrived;

        engine.Dispose();

        await aborted;
        Assert.Contains("stopped", await job.Failure());
    }

    [Fact]
    public async Task Bad_jobs_never_reach_the_server()
    {
        using var engine = await Connect();
        server.Requests.Clear();
        InferenceInput[] jobs =
        [
            new TextInput([], 1, new()), new TextInput([100], 1, new()), new TextInput([-1], 1, new()), new TextInput([1], 0, new()),
            new TextInput(new int[513], 1, new()), new TextInput([1], 1, new() { Temperature = float.NaN }), new TensorInput([]),
        ];

        Assert.All(await Task.WhenAll(jobs.Select(job => engine.Ask(job))), output => Assert.IsType<FailedOutput>(output));
        Assert.Empty(server.Requests);
    }

    [Theory]
    [InlineData("token_ids", "null", "return_token_ids")]
    [InlineData("token_ids", "[100]", "does not have")]
    [InlineData("token_ids", "[1,2,3]", "more tokens")]
    [InlineData("token_ids", "\"x\"", "OpenAI API")]
    [InlineData("prompt_token_ids", "[9,9]", "changed the prompt")]
    [InlineData("finish_reason", "\"abort\"", "broke off")]
    public async Task A_wrong_reply_fails_its_job_and_stops_a_start(string field, string value, string words)
    {
        using var engine = await Connect();
        server.Interfere = (_, _, reply) => Task.FromResult(reply["choices"][0][field] = JsonNode.Parse(value));

        var reason = await engine.Ask(new TextInput([1], 2, new())).Failure();

        Assert.Contains(words, reason);
        Assert.DoesNotContain(server.Address.Host, reason);
        await Asking.Refused(words, Connect);
    }

    [Fact]
    public async Task A_redirect_or_a_broken_connection_costs_one_job()
    {
        using var engine = await Connect();
        var sound = server.Interfere;
        server.Requests.Clear();
        server.Interfere = (context, _, _) => Task.FromResult((context.Response.StatusCode, context.Response.Headers.Location) = (307, "/v1/completions"));
        Assert.Contains("status 307", await engine.Ask(new TextInput([1], 1, new())).Failure());
        Assert.Single(server.Requests);

        server.Interfere = (context, _, _) => Task.Run(context.Abort);
        Assert.Contains("no whole answer", await engine.Ask(new TextInput([1], 1, new())).Failure());

        server.Interfere = sound;
        Assert.IsType<TextOutput>(await engine.Ask(new TextInput([1], 1, new())));
    }

    [Fact]
    public async Task A_server_that_shares_its_cache_is_refused()
    {
        server.Interfere = (_, _, reply) => Task.FromResult(reply["usage"]["prompt_tokens_details"] = new JsonObject { ["cached_tokens"] = 16 });
        await Asking.Refused("cache_salt", Connect);
    }

    [Fact]
    public async Task Wrong_settings_are_named()
    {
        (server.Key, server.Models) = ("example-key", ["first", "second\n"]);
        await Asking.Refused("API key", Connect);
        options = options with { ApiKey = "example-key" };
        await Asking.Refused("first, second", Connect);
        options = options with { Model = "third" };
        await Asking.Refused("first, second", Connect);
        options = options with { Model = "first" };
        (await Connect()).Dispose();
        Assert.DoesNotContain("example-key", options.ToString());

        server.Interfere = (context, _, _) => Task.Delay(Asking.Patience, context.RequestAborted);
        options = options with { StartPatience = TimeSpan.FromMilliseconds(200) };
        await Asking.Refused("did not answer within", Connect);
        options = options with { Url = new("server", UriKind.Relative) };
        await Asking.Refused("http://", Connect);
    }

    public void Dispose()
    {
        server.Dispose();
        folder.Dispose();
    }

    private Task<RemoteEngine> Connect() => RemoteEngine.ConnectAsync(folder.Path, "model", options, server, default);

    private (Task Arrived, Task Aborted) Hold(int firstToken)
    {
        TaskCompletionSource arrived = new(TaskCreationOptions.RunContinuationsAsynchronously), aborted = new(TaskCreationOptions.RunContinuationsAsynchronously);
        server.Interfere = (context, request, _) =>
        {
            if ((int)request["prompt"][0] != firstToken)
            {
                return Task.CompletedTask;
            }

            context.RequestAborted.Register(aborted.SetResult);
            arrived.SetResult();
            return aborted.Task;
        };
        return (arrived.Task.WaitAsync(Asking.Patience), aborted.Task.WaitAsync(Asking.Patience));
    }
}
