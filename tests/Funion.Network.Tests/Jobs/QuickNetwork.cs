using Funion.Protocol;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>The default timing with small packets and cheap ciphers, for tests that run minutes of virtual time.</summary>
internal static class QuickNetwork
{
    public static NetworkParameters Parameters { get; } = new() { UserPayload = 8_000, ComputeRate = 8 };

    public static SimulatedNetworkOptions Options => new() { Parameters = Parameters, Ciphers = StandInCiphers.Instance };
}
