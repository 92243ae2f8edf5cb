using System.CommandLine;
using Funion.Node;

// Every command of funion, in the order that the help shows them.
RootCommand root = new("Anonymous neural-network inference over a mixnet.")
{
    DemoCommand.Create(),
    AskCommand.Create(),
    InferCommand.Create(),
    ProxyCommand.Create(),
    InitCommand.Create(),
    RunCommand.Create(),
    StatusCommand.Create(),
    AuthorityCommands.Create(),
    ClusterCommands.Cluster(),
    ClusterCommands.Sharding(),
    TestnetCommands.Create(),
    PlanCommand.Create(),
};

using StopSignal stop = new();
return await CommandRunner.RunAsync(root, args, Console.Error, stop.Token);
