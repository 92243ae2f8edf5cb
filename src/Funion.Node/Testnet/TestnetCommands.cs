using System.CommandLine;
using Funion.Client;

namespace Funion.Node;

/// <summary><c>funion testnet</c>.</summary>
internal static class TestnetCommands
{
    public static Command Create()
    {
        Argument<string> folder = new("DIR") { Description = "The testnet's folder." };
        Option<string> model = new("--model") { Description = "A folder or a hub name. By default, the embedded toy.", HelpName = "MODEL" };
        Option<bool> json = AdminCommand.Json();

        Command up = new("up", "Make a testnet, or start those of its nodes that are not running. Returns when it is ready.") { folder, model };
        up.SetAction((parsed, cancellation) => UpAsync(parsed.GetRequiredValue(folder), parsed.GetValue(model), cancellation));

        Command down = new("down", "Stop every process. The folder stays, and 'up' starts it again.") { folder };
        down.SetAction(async (parsed, _) =>
            Console.Out.WriteLine($"Processes stopped: {await Testnet.Open(parsed.GetRequiredValue(folder)).DownAsync()}."));

        Command status = new("status", "List the nodes and their processes.") { folder, json };
        status.SetAction(parsed => AdminCommand.Print<Row[]>(
            [.. Testnet.Open(parsed.GetRequiredValue(folder)).Nodes.Select(node => new Row(node.Name, node.Settings.Role, node.Pid))],
            parsed.GetValue(json),
            rows => AdminCommand.Table(
                [["NAME", "ROLE", "PID"], .. rows.Select(row => new object[] { row.Name, Spelling.Hyphenate(row.Role), (object?)row.Pid ?? "stopped" })])));

        return new("testnet", "Run a network of separate processes on this machine.") { up, down, status };
    }

    private static async Task UpAsync(string folder, string? model, CancellationToken cancellation)
    {
        if (OperatingSystem.IsWindows())
        {
            throw new FunionException(FunionError.InvalidInput, "A testnet needs a POSIX shell. Run it under WSL, or use 'funion demo'.");
        }

        model = WorkerSettings.Anchored(model);
        bool isNew = !Testnet.IsIn(folder);
        Testnet testnet = isNew
            ? Testnet.Create(folder, () => TestnetLayout.Write(folder, model, TestnetLayout.Parameters, TestnetLayout.Shape))
            : Testnet.Open(folder);
        if (model is not null && testnet.Nodes.FirstOrDefault(node => node.Settings.Role == ProcessRole.Worker)?.Settings is { } worker
            && worker.ReadWorker().Spec.Source != model)
        {
            throw new FunionException(FunionError.InvalidInput, $"The testnet in {folder} serves another model. Use a new folder, or edit {worker.File}.");
        }

        await testnet.UpAsync(Console.Error, cancellation);
        Console.Out.WriteLine($"{testnet.Nodes.Count} processes are up. A network on one machine hides nobody. Try it, then take it down:");
        Console.Out.WriteLine($"  funion ask --config {Path.Combine(folder, TestnetLayout.ClientFile)} \"What is a mixnet?\"");
        Console.Out.WriteLine($"  funion testnet down {folder}");
    }

    /// <summary><paramref name="Pid"/> is null for a node that is not running.</summary>
    private sealed record Row(string Name, ProcessRole Role, int? Pid);
}
