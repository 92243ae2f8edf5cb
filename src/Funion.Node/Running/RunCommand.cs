using System.CommandLine;
using Funion.Actors;
using Microsoft.Extensions.Logging;

namespace Funion.Node;

/// <summary><c>funion run</c>.</summary>
internal static class RunCommand
{
    public static Command Create()
    {
        Argument<string> file = new("FILE") { Description = $"The node's file, or the folder that holds its {NodeSettings.FileName}." };
        Command command = new("run", "Run a node until it is stopped. Ctrl-C or SIGTERM drains it first.") { file };
        command.SetAction((parsed, stop) => RunAsync(NodeSettings.Load(parsed.GetRequiredValue(file)), stop));
        return command;
    }

    public static async Task RunAsync(NodeSettings settings, CancellationToken stop)
    {
        await using Owned owned = new();
        if (settings.Pbm is { } pbm && !PbmHost.IsBuilt)
        {
            throw pbm.Section.Fault(pbm.Key, "needs a funion that was built with -p:FunionPbm=true. Remove it, and use 'funion cluster'.");
        }

        NodeParts parts = owned.Add(new NodeParts(settings));
        owned.Add(settings.Data.Lock());
        Listener.CheckFree(settings.Listeners);

        ILogger log = owned.Add(NodeLogs.Create(settings.LogDetail, settings.LogFormat)).CreateLogger(settings.Name);
        NodeCounters counters = new();
        NodeProcess process = new(settings, parts, counters, log);
        NodeAdmin admin = new(settings, parts, process, owned.Add(new CoarseCounters(counters, settings.CounterInterval, TimeProvider.System)), log);
        owned.Add(new AdminSocket(settings.Data.AdminSocket, admin.AnswerAsync));
        if (settings.Monitoring is { } monitoring)
        {
            owned.Add(await MonitoringServer.StartAsync(monitoring.Address, admin.Status));
        }

        await process.RunAsync(stop);
    }
}
