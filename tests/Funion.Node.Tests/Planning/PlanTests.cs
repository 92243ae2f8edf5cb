using System.CommandLine;
using System.Text.Json.Nodes;
using Funion.Protocol;

namespace Funion.Node.Tests;

public sealed class PlanTests
{
    private static (ParseResult Parsed, string Output) Run(string line)
    {
        using var output = new StringWriter();
        var parsed = new RootCommand { PlanCommand.Create() }.Parse($"plan {line}");
        parsed.Invoke(new() { Output = output, Error = TextWriter.Null });
        return (parsed, output.ToString());
    }

    [Fact]
    public void AHundredClientsOnALocalNetworkNeedTheDemosShapeAndTheDefaultTiming()
    {
        var plan = NetworkPlan.For(new(100, 100) { LinkLatency = TimeSpan.Zero });

        Assert.Equal(new NetworkShape(2, 2, 2, 2, 4), plan.Load.Shape);
        Assert.Equal(new NetworkParameters(), plan.Parameters);
        Assert.Empty(plan.Limits);
    }

    [Theory]
    [InlineData(1_000, 1_000)]
    [InlineData(10_000, 1_000)]
    [InlineData(5_000, 50_000)]
    public void APlanKeepsEveryNodeAndLinkWithinItsBudgetWithNoMixToSpare(int clients, double jobs)
    {
        var plan = NetworkPlan.For(new(clients, jobs) { NodeMegabits = 10_000, NodePackets = 10_000 });
        var narrower = plan.Load with { Shape = plan.Load.Shape with { MixesPerLayer = plan.Load.Shape.MixesPerLayer - 1 } };

        Assert.Empty(plan.Limits);
        Assert.InRange(plan.Load.MixPacketsPerSecond, 0, plan.NodeBudget);
        Assert.True(narrower.MixPacketsPerSecond > plan.NodeBudget);
        Assert.InRange(plan.Load.StorageLinkLoad, 0, plan.Parameters.StorageLinkRate / 2);
    }

    [Fact]
    public void AMillionClientsAreToldWhatGivesOut()
    {
        var limits = JsonNode.Parse(Run("--clients 1000000 --json").Output)["limits"].AsArray();

        Assert.Collection(
            limits,
            limit => Assert.StartsWith("The gateways' cover floor", (string)limit, StringComparison.Ordinal),
            limit => Assert.StartsWith("The directory", (string)limit, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("--clients 10,000", "--clients")]
    [InlineData("--clients 0", "--clients")]
    [InlineData("--clients 5 --link-latency 40ms", "--link-latency")]
    [InlineData("--clients 5 --jobs-per-minute NaN", "--jobs-per-minute")]
    public void ABadNumberIsNamed(string line, string option) =>
        Assert.StartsWith($"{option} takes a number", Run(line).Parsed.Errors[0].Message, StringComparison.Ordinal);
}
