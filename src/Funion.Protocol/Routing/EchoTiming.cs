using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>Times that follow from a network's parameters. Every patience in the protocol is a multiple of one of them.</summary>
internal static class EchoTiming
{
    extension(NetworkParameters parameters)
    {
        /// <summary>From a sender to a service: the gateway's delay and three mixes'.</summary>
        public TimeSpan MeanOneWay => parameters.MeanDelay * (NetworkParameters.Layers + 1);

        /// <summary>Nine delays and the service window.</summary>
        public TimeSpan MeanEcho => (parameters.MeanOneWay * 2) + parameters.MeanDelay + parameters.ServiceWindow;

        /// <summary>Past its drawn delays, for the latency of ten links; the window allows for four.</summary>
        public TimeSpan EchoMargin => parameters.ServiceWindow * 3;

        /// <summary>The mean wait for this many slots that go to storage couriers.</summary>
        public TimeSpan StorageSlots(int count, double sendRate) => TimeSpan.FromSeconds(count / (sendRate * parameters.StorageShare));

        /// <summary>How long a node holds a packet: what its sender asked for, up to the published cap.</summary>
        public TimeSpan Hold(HopCommands commands) =>
            TimeSpan.FromMilliseconds(Math.Min(commands.DelayMilliseconds ?? 0, parameters.MaxDelay.TotalMilliseconds));
    }
}
