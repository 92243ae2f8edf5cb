using Xunit.Abstractions;

namespace Funion.TestKit;

/// <summary>The base of a test class whose tests run whole networks. It stops them after each test.</summary>
/// <remarks>
/// A network's actors live in a system of their own, on the virtual clock. What they log is published on <c>Sys</c>, so the
/// test's output and <c>EventFilter</c> have their warnings and errors, and a tap or a watcher may tell a probe what it sees.
/// </remarks>
/// <param name="output">Where logs go.</param>
public abstract class FunionTestKit(ITestOutputHelper? output = null) : Akka.TestKit.Xunit2.TestKit("akka.loglevel = WARNING", output)
{
    private readonly List<TestNetwork> _networks = [];

    /// <summary>Starts a network, and runs it until every node is in the directory.</summary>
    /// <param name="options">Null gives the demo's shape and the default timing.</param>
    /// <exception cref="FunionException">An option is out of range.</exception>
    protected TestNetwork StartNetwork(TestNetworkOptions? options = null)
    {
        TestNetwork network = new(options);
        _networks.Add(network);
        network.Mixnet.Simulator.Logged += Sys.EventStream.Publish;
        return network;
    }

    /// <inheritdoc/>
    protected override void AfterAll()
    {
        _networks.ForEach(network => network.Dispose());
        base.AfterAll();
    }
}
