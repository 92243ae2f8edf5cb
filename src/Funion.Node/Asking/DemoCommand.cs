using System.CommandLine;
using System.Runtime.InteropServices;
using Funion.Client;
using Funion.Crypto;
using Funion.Inference;
using Funion.Protocol;
using Funion.Proxy;

namespace Funion.Node;

/// <summary>All that can be refused is refused before the network starts, and before anything else is printed.</summary>
internal sealed class DemoCommand
{
    private const string UsualQuestion = "What is a mixnet?";
    private const string Toy = "The embedded model is a toy that knows only about mixnets. For a real one: --model HuggingFaceTB/SmolLM2-135M-Instruct";
    private const string Starting = "Starting a whole network in this process. It is a demo: a network on one machine hides nobody.";

    /// <summary>A bucket allows for a full batch, so a small batch keeps one user's wait short.</summary>
    private const int Batch = 4;

    private readonly Option<string> _model =
        new("--model") { Description = "A Hugging Face folder, or owner/name at the hub. Left out, an embedded toy.", HelpName = "MODEL" };

    private readonly Option<string> _device = new("--device") { Description = "cpu, which is the default, or cuda:N.", HelpName = "DEVICE" };
    private readonly Option<bool> _postQuantum = new("--post-quantum") { Description = "Use the larger packets that X-Wing protects." };
    private readonly Option<bool> _serve = new("--serve") { Description = "Keep the network up behind the proxy and its page, until Ctrl-C." };
    private readonly QuestionFlags _question;
    private readonly ProxyFlags _proxy;

    private DemoCommand(Command command)
    {
        command.Add(_model);
        command.Add(_device);
        command.Add(_postQuantum);
        _question = new(command, whenLeftOut: $"\"{UsualQuestion}\"");
        command.Add(_serve);
        _proxy = new(command);
    }

    public static Command Create()
    {
        Command command = new("demo", "Start a whole network in this process, and send one question through it.");
        DemoCommand demo = new(command);
        command.SetAction(async (parsed, stop) =>
        {
            // Closing the terminal must leave nothing behind either.
            using CancellationTokenSource end = CancellationTokenSource.CreateLinkedTokenSource(stop);
            using PosixSignalRegistration hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal =>
            {
                signal.Cancel = true;
                _ = end.CancelAsync();
            });
            await demo.RunAsync(parsed, end.Token);
        });
        return command;
    }

    /// <summary>Plans the job as the client will, against a directory that lists only the model.</summary>
    private static void CheckFits(Question question, LoadedModel model, NetworkParameters parameters)
    {
        string name = model.Offer.Profile.Name;
        using ModelTokenizer tokenizer = ModelTokenizer.Load(model.Tokenizer ?? throw new FunionException(
            FunionError.InvalidInput, $"{name} takes tensors, not a prompt. Give only --serve, then run 'funion infer' in another terminal."));
        TextJob job = new(new(name, model.Offer), tokenizer, question.Prompt, question.Options, DateTimeOffset.UtcNow);
        NodeInfo courier = new() { Id = default, Name = name, Role = NodeRole.ComputeCourier, LinkPin = default, Addresses = [], Models = [model.Offer] };
        _ = new JobPlan(job.Request, new NetworkDirectory(0, parameters, [courier]));
    }

    private static string Describe(NetworkDirectory directory) =>
        $"1 authority, {directory.Gateways.Count} gateways, {directory.Layers.Sum(layer => layer.Count)} mixes, {directory.StorageCouriers.Count} storage couriers, "
        + $"{directory.ComputeCouriers.Count} compute couriers and {directory.Replicas.Count} replicas are up, with "
        + $"{directory.Parameters.Sphinx(CipherSuite.Real).Geometry.PacketSize:N0}-byte "
        + $"{(directory.Parameters.Profile == PacketProfile.PostQuantum ? "post-quantum " : "")}packets.";

    private async Task RunAsync(ParseResult parsed, CancellationToken stop)
    {
        (Question? question, ProxyOptions? proxy) = await ReadAsync(parsed, stop);
        NetworkParameters parameters = new() { Profile = parsed.GetValue(_postQuantum) ? PacketProfile.PostQuantum : PacketProfile.X25519 };
        ModelSpec spec = new(parsed.GetValue(_model)) { Engine = new() { Device = parsed.GetValue(_device) ?? "cpu", MaxJobs = Batch } };
        using LoadedModel model = await LoadingBar.LoadAsync(spec, stop);
        if (question is not null)
        {
            CheckFits(question, model, parameters);
        }

        string[] notices = model.Offer.Profile.Name == ModelSource.ToyName ? [Toy] : [];
        Array.ForEach([.. notices, Starting], Console.Error.WriteLine);
        await using LocalNetwork network = await LocalNetwork.StartAsync(model.Engine, model.Offer, model.Tokenizer, parameters, stop);
        using FunionClient client = await FunionClient.ConnectAsync(network.ClientSettings, stop);
        Console.Error.WriteLine(Describe(client.Session.Status.Directory!));
        if (question is not null)
        {
            if (!_question.HasPrompt(parsed))
            {
                Console.Error.WriteLine($"Asking: {UsualQuestion}");
            }

            Answers.Print(await EchoDisplay.ShowAsync(display => question.RunAsync(client, display, stop)), _question.WantsJson(parsed));
        }

        if (proxy is not null)
        {
            await ProxyCommand.ServeAsync(client, network.ClientSettings.Anchor, proxy with { Warnings = notices }, stop);
        }
    }

    private async Task<(Question?, ProxyOptions?)> ReadAsync(ParseResult parsed, CancellationToken stop)
    {
        if (!parsed.GetValue(_serve))
        {
            parsed.Refuse(_proxy.Options, "is an option of the proxy. Add --serve.");
            return (await _question.ReadAsync(parsed, UsualQuestion, stop), null);
        }

        if (!_question.HasPrompt(parsed))
        {
            parsed.Refuse(_question.Options, "applies to a prompt, and --serve has none. Give one, or leave the option out.");
            return (null, _proxy.Read(parsed));
        }

        return (await _question.ReadAsync(parsed, UsualQuestion, stop), _proxy.Read(parsed));
    }
}
