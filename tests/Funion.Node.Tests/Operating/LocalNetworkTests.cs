using Funion.Client;
using Funion.Inference;

namespace Funion.Node.Tests;

public class LocalNetworkTests
{
    [Fact]
    public async Task It_lists_every_node_at_once_answers_a_job_and_leaves_nothing()
    {
        using var model = await ModelLoader.LoadAsync(new(), null, default);
        var network = await LocalNetwork.StartAsync(model.Engine, model.Offer, model.Tokenizer, new(), default);
        await using (network)
        {
            using var client = new FunionClient(await MixnetSession.ConnectAsync(network.ClientSettings, default));
            Assert.Equal((17, 16), (network.Nodes.Count, client.Session.Status.Directory.Nodes.Count));

            var answer = await client.AskAsync("What is a mixnet?", new() { Temperature = 0, MaxTokens = 16, Deadline = Waiting.Patience });

            Assert.Contains("mixnet", answer.Text);
            Assert.Equal(4, Directory.GetFiles(network.Folder, "boxes.db", SearchOption.AllDirectories).Length);
        }

        Assert.False(Directory.Exists(network.Folder));
        Assert.All(network.ClientSettings.Anchor.Gateways, gateway => FreePorts.TryListen(Listener.Parse(gateway.Address), out _).Dispose());
    }
}
