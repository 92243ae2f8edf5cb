using System.Text;
using System.Text.Json;
using Funion.Client;
using Funion.Protocol;

namespace Funion.Proxy.Tests;

public class RequestTests : ProxyTest
{
    [Theory]
    [InlineData(Hi)]
    [InlineData(""" "messages": [{"role": "user", "name": "alice", "content": [{"type": "text", "text": "Hi"}]}] """)]
    [InlineData(Hi + """, "model": "TOY", "n": 1, "user": "alice", "metadata": {"who": "alice"}, "store": true, "new_field": [1] """)]
    [InlineData(Hi + """, "response_format": {"type": "text"}, "logit_bias": {}, "logprobs": false, "tools": [], "max_tokens": 100.0 """)]
    [InlineData(Hi + """
        , "model": null, "max_tokens": null, "max_completion_tokens": null, "temperature": null, "top_p": null, "n": null, "stop": null,
        "stream": null, "stream_options": null, "seed": null, "tools": null, "tool_choice": null, "response_format": null, "logprobs": null,
        "logit_bias": null, "presence_penalty": null, "frequency_penalty": null, "parallel_tool_calls": null, "user": null
        """)]
    public async Task Requests_that_mean_the_same_send_the_same_and_nothing_of_the_caller(string fields)
    {
        Http.DefaultRequestHeaders.Add("Authorization", "Bearer alice");
        Http.DefaultRequestHeaders.Add("OpenAI-Organization", "alice");

        Assert.Equal(Session.Answer, (await ChoiceAsync(fields)).GetProperty("message").Text("content"));

        var sent = Session.Jobs.Single();
        Assert.Equal(("Hi", 100, new SamplingOptions(), null), (sent.Prompt, sent.Input.MaxTokens, sent.Input.Sampling, sent.Request.Bucket));
    }

    [Fact]
    public async Task Sampling_limits_and_the_developer_role_are_carried()
    {
        await ChoiceAsync("""
            "messages": [{"role": "developer", "content": "Be brief."}, {"role": "user", "content": "Hi"}], "max_tokens": 9,
            "max_completion_tokens": 7, "temperature": 0.5, "top_p": 0.25, "seed": -3, "presence_penalty": 1, "bucket_seconds": 2
            """);

        var sent = Session.Jobs.Single();
        Assert.Equal(("Be brief.Hi", 7, TimeSpan.FromSeconds(2)), (sent.Prompt, sent.Input.MaxTokens, sent.Request.Bucket));
        Assert.Equal(new() { Temperature = 0.5f, TopP = 0.25f, Seed = -3, PresencePenalty = 1 }, sent.Input.Sampling);
    }

    [Theory]
    [InlineData(""" "stop": " three" """, " one two", "stop")]
    [InlineData(""" "stop": ["four", " two"] """, " one", "stop")]
    [InlineData(""" "max_tokens": 1 """, " one", "length")]
    [InlineData(""" "echo": true """, "Count one two three four", "stop")]
    public async Task A_completion_ends_where_it_was_asked_to(string field, string text, string reason)
    {
        var choice = await ChoiceAsync(""" "prompt": ["Count"], """ + field, "v1/completions");
        Assert.Equal((text, reason), (choice.Text("text"), choice.Text("finish_reason")));
    }

    [Theory]
    [InlineData("", 400, "missing_required_parameter", "messages")]
    [InlineData("broken", 400, "invalid_json", null)]
    [InlineData(""" "messages": "Hi" """, 400, "invalid_value", "messages")]
    [InlineData(""" "messages": [7] """, 400, "invalid_value", "messages[0]")]
    [InlineData(""" "messages": [{"role": "king", "content": "Hi"}] """, 400, "invalid_value", "messages[0].role")]
    [InlineData(""" "messages": [{"role": "user", "content": " "}] """, 400, "invalid_value", null)]
    [InlineData(""" "messages": [{"role": "user", "content": "\ud83d"}] """, 400, "invalid_json", null)]
    [InlineData(""" "messages": [{"role": "user", "content": [{"type": "image_url"}]}] """, 400, "unsupported_value", "messages[0].content[0].type")]
    [InlineData(Hi + """, "n": 2 """, 400, "unsupported_value", "n")]
    [InlineData(Hi + """, "response_format": {"type": "json_object"} """, 400, "unsupported_value", "response_format")]
    [InlineData(Hi + """, "tools": [{"type": "web_search"}] """, 400, "unsupported_value", "tools[0].type")]
    [InlineData(Hi + """, "tool_choice": "required" """, 400, "invalid_value", "tool_choice")]
    [InlineData(Hi + """, "temperature": 1e999 """, 400, "invalid_value", "temperature")]
    [InlineData(Hi + """, "max_tokens": 0 """, 400, "invalid_value", "max_tokens")]
    [InlineData(Hi + """, "stream": "yes" """, 400, "invalid_value", "stream")]
    [InlineData(Hi + """, "max_tokens": 400, "stream": true """, 400, "context_length_exceeded", null)]
    [InlineData(Hi + """, "model": "gpt-4o" """, 404, "model_not_found", "model")]
    public async Task What_cannot_be_served_is_refused_before_anything_is_sent(string fields, int status, string code, string? parameter)
    {
        var error = await ErrorAsync(await PostAsync(fields), status);
        Assert.Equal((code, parameter, "invalid_request_error"), (error.Text("code"), error.Text("param"), error.Text("type")));
        Assert.Empty(Session.Jobs);
    }

    [Theory]
    [InlineData(FunionError.TooLarge, 400, false)]
    [InlineData(FunionError.Busy, 429, true)]
    [InlineData(FunionError.Unavailable, 503, true)]
    public async Task The_sessions_refusal_has_its_status_in_a_stream_too(FunionError kind, int status, bool retry)
    {
        Session.Refusal = new(kind, "No.");
        var response = await PostAsync(Hi + """, "stream": true """);
        Assert.Equal(("No.", retry), ((await ErrorAsync(response, status)).Text("message"), response.Headers.RetryAfter?.Delta > TimeSpan.Zero));
    }

    [Fact]
    public async Task Bodies_are_bounded_in_size_and_depth()
    {
        Http.DefaultRequestHeaders.ExpectContinue = true;
        await ErrorAsync(await PostAsync(Hi + new string(' ', Router.MaxBodyBytes)), 413);
        await ErrorAsync(await PostAsync($"{Hi}, \"x\": {new string('[', 100)}{new string(']', 100)}"), 400);
    }

    [Fact]
    public async Task A_body_that_PowerShell_saved_as_UTF16_is_read()
    {
        await ReadAsync(await Http.PostAsync("v1//chat/completions/", new ByteArrayContent(Encoding.Unicode.GetBytes($"\uFEFF{{{Hi}}}\r\n"))));
        Assert.Equal("Hi", Session.Jobs.Single().Prompt);
    }

    [Fact]
    public async Task Unknown_routes_and_methods_get_OpenAIs_error_shape()
    {
        Assert.Equal("unknown_url", (await ErrorAsync(await PostAsync(Hi, "v1/embeddings"), 404)).Text("code"));
        Assert.Equal("method_not_allowed", (await ErrorAsync(await Http.GetAsync("v1/completions"), 405)).Text("code"));
    }

    [Fact]
    public async Task A_stream_opens_at_once_stays_alive_and_ends_with_the_usage()
    {
        Session.Answer = null;
        var response = await PostAsync(Hi + """, "stream": true, "stream_options": {"include_usage": true} """);
        Assert.Equal("text/event-stream", response.Content.Headers.ContentType.MediaType);
        List<string> events = [];
        await foreach (string data in await EventsAsync(response))
        {
            events.Add(data);
            if (events.Count == 3)
            {
                Session.Jobs.Single().Finish(" one two");
            }
        }

        JsonElement[] chunks = [.. events.SkipLast(1).Select(data => JsonElement.Parse(data))];
        string Delta(Index at) => chunks[at].Items("choices").Single().GetProperty("delta").GetRawText();
        Assert.Equal(["""{"role":"assistant","content":""}""", "{}", "{}", """{"content":" one two"}"""], [Delta(0), Delta(1), Delta(2), Delta(^3)]);
        Assert.Equal(("stop", "[DONE]"), (chunks[^2].Items("choices").Single().Text("finish_reason"), events[^1]));
        Assert.Empty(chunks[^1].Items("choices"));
        Assert.Equal(FakeSession.Encode(" one two").Length, chunks[^1].GetProperty("usage").GetProperty("completion_tokens").GetInt32());
    }

    [Fact]
    public async Task A_stream_whose_job_fails_carries_the_error_and_is_left_unfinished()
    {
        Session.Answer = null;
        var events = await EventsAsync(await PostAsync(Hi + """, "stream": true """));
        Session.Jobs.Single().Result.SetException(new FunionException(FunionError.Unavailable, "Lost."));

        string last = null;
        await Assert.ThrowsAnyAsync<IOException>(async () => await events.Select(data => last = data).ToListAsync());
        Assert.Equal("Lost.", JsonElement.Parse(last).GetProperty("error").Text("message"));
    }
}
