using System.ClientModel;
using OpenAI.Chat;

namespace Funion.Proxy.Tests;

public class SdkTests : ProxyTest
{
    private ChatClient Chat => Sdk().GetChatClient("toy");

    [Fact]
    public async Task The_dotnet_SDK_lists_models_chats_and_streams()
    {
        Session.Models = [FakeSession.Offer("toy"), FakeSession.Offer("owner/other", weights: 1), FakeSession.TensorOffer("tensors")];
        Assert.Equal(["owner/other", "toy"], (await Sdk().GetOpenAIModelClient().GetModelsAsync()).Value.Select(model => model.Id));
        Assert.Equal("owner/other", (await Sdk().GetOpenAIModelClient().GetModelAsync("owner/other")).Value.Id);

        ChatCompletion whole = await Chat.CompleteChatAsync("Hi");
        Assert.Equal((Session.Answer, ChatFinishReason.Stop), (whole.Content.Single().Text, whole.FinishReason));
        Assert.Equal(Session.Jobs.Single().Input.Tokens.Length, whole.Usage.InputTokenCount);

        var updates = await Chat.CompleteChatStreamingAsync("Hi").ToListAsync();
        Assert.Equal(Session.Answer, string.Concat(updates.SelectMany(update => update.ContentUpdate).Select(part => part.Text)));
        Assert.Equal(whole.Usage.TotalTokenCount, updates[^1].Usage.TotalTokenCount);
    }

    [Fact]
    public async Task The_dotnet_SDK_raises_its_errors()
    {
        static async Task<int> StatusAsync(Task call) => (await Assert.ThrowsAsync<ClientResultException>(() => call)).Status;

        Assert.Equal(404, await StatusAsync(Sdk().GetChatClient("gpt-4o").CompleteChatAsync("Hi")));
        Assert.Equal(400, await StatusAsync(Chat.CompleteChatAsync(new UserChatMessage(ChatMessageContentPart.CreateImagePart(new BinaryData([1]), "image/png")))));
        Session.Refusal = new(FunionError.Busy, "Full.");
        Assert.Equal(429, await StatusAsync(Chat.CompleteChatAsync("Hi")));
        await RestartAsync(new() { Key = Key });
        Assert.Equal(401, await StatusAsync(Chat.CompleteChatAsync("Hi")));
    }

    [Theory]
    [InlineData("""<tool_call>{"name": "heat", "arguments": {"city": "Oslo"}}</tool_call>""")]
    [InlineData("""{"name": "heat", "parameters": {"city": "Oslo"}}""")]
    public async Task Tools_are_called_in_Qwens_and_Llamas_formats_and_their_results_go_back(string written)
    {
        var options = new ChatCompletionOptions { Tools = { ChatTool.CreateFunctionTool("heat", "Heat.", new BinaryData("""{"type":"object"}""")) } };
        Session.Answer = written;

        ChatCompletion asked = await Chat.CompleteChatAsync(["Oslo?"], options);
        var call = asked.ToolCalls.Single();
        Assert.Equal((ChatFinishReason.ToolCalls, "heat", """{"city": "Oslo"}"""), (asked.FinishReason, call.FunctionName, $"{call.FunctionArguments}"));
        var streamed = (await Chat.CompleteChatStreamingAsync(["Oslo?"], options).ToListAsync()).SelectMany(update => update.ToolCallUpdates).Single();
        Assert.Equal((0, "heat"), (streamed.Index, streamed.FunctionName));

        await Chat.CompleteChatAsync(["Oslo?", new AssistantChatMessage(asked), new ToolChatMessage(call.Id, "21")], options);
        Assert.EndsWith("""Oslo?<tool_call>{"name": "heat", "arguments": {"city": "Oslo"}}</tool_call>21""", Session.Jobs.Last().Prompt);
    }

    [NodeFact]
    public async Task The_Node_SDK_lists_models_chats_streams_and_raises_its_errors() =>
        Assert.Equal(Session.Answer, await NodeScripts.UseSdkAsync(Server.Url));
}
