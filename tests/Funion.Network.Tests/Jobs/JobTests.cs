using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Network.Tests;

public sealed class JobTests
{
    [Fact]
    public void AJobCrossesTheDefaultNetworkInOneAttempt()
    {
        using var net = new SimulatedMixnet();

        var result = net.Ask(net.AddClient("alice"), net.Text([1, 2, 3]));

        Assert.Equal([3, 2, 1], Assert.IsType<TextOutput>(result.Output).Tokens);
        Assert.Equal(1, result.Attempts);
    }
}
