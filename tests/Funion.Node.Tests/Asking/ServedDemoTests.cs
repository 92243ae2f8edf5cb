using System.ClientModel;
using Funion.Client;
using Funion.Inference;
using Funion.Protocol;
using OpenAI;
using OpenAI.Chat;
using static Funion.Node.Tests.Asking.DemoTests;

namespace Funion.Node.Tests.Asking;

public sealed class ServedDemoTests : IDisposable
{
    private readonly TempFolder _home = new();

    public void Dispose() => _home.Dispose();

    [NodeFact]
    public async Task Served_it_answers_both_SDKs_the_page_and_ask_and_then_leaves_nothing()
    {
        using var demo = new Running(_home, ["demo", "--serve", "--port", "0"]);
        var url = await demo.ReadUrlAsync();
        var sdk = new OpenAIClient(new ApiKeyCredential("unused"), new() { Endpoint = new(url, "v1") });
        var chat = sdk.GetChatClient((await sdk.GetOpenAIModelClient().GetModelsAsync()).Value.Single().Id);

        var (whole, streamed) = (chat.CompleteChatAsync(ToyQuestion), StreamAsync(chat));
        var (node, page) = (NodeScripts.UseSdkAsync(url), NodeScripts.UsePageAsync(url, "", ToyQuestion));
        var asked = Running.ToEndAsync(_home, "ask", ToyQuestion);
        await Task.WhenAll(whole, streamed, node, page, asked);

        string[] answers =
        [
            (await whole).Value.Content.Single().Text, await streamed, await node, (await page).Answers.Single(), (await asked).Succeeded(),
        ];
        Assert.All(answers, answer => Assert.StartsWith(ToyAnswer, answer));
        Assert.Equal(1 + 2 + 6 + 2 + 2 + 4, (await page).Nodes);
        Assert.Contains((await page).Warnings, warning => warning.Contains("hides nobody"));
        (await demo.InterruptAsync()).Succeeded();
        Assert.Empty(Directory.GetFileSystemEntries(_home.Path));
    }

    [Fact]
    public async Task A_tensor_of_a_megabyte_goes_through_infer()
    {
        ExampleTensorModel.Write(_home["example"]);
        using var demo = new Running(_home, ["demo", "--model", "example", "--serve", "--port", "0"]);
        await demo.ReadUrlAsync();

        (await Running.ToEndAsync(_home, "infer", "example/input.safetensors", "--model", "example", "-o", "output.safetensors")).Succeeded();

        using var output = File.OpenRead(_home["output.safetensors"]);
        var mean = Safetensors.Read(output, "output", 1 << 20).Single(tensor => tensor.Spec.Name == "mean");
        Assert.Equal([127.5f, 1127.5f, 2127.5f, 3127.5f], NamedTensor.Of(mean).ToFloats());
    }

    private static async Task<string> StreamAsync(ChatClient chat)
    {
        string text = "";
        await foreach (var update in chat.CompleteChatStreamingAsync(ToyQuestion))
        {
            text += string.Concat(update.ContentUpdate.Select(part => part.Text));
        }

        return text;
    }
}
