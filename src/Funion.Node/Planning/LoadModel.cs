using Funion.Protocol;

namespace Funion.Node;

/// <summary>The traffic and latency that follow from a load and a shape. The benchmarks print it beside what they measure.</summary>
internal sealed record LoadModel(PlanInputs Inputs, NetworkShape Shape)
{
    /// <summary>For a job of one box each way: the polls of the input, and the output's write.</summary>
    public const double ComputeEnvelopesPerJob = 8;

    /// <summary>The input's write, and the polls of the output.</summary>
    public const double ClientEnvelopesPerJob = 8;

    private NetworkParameters Parameters => Inputs.Parameters;

    public double JobsPerSecond => Inputs.JobsPerMinute / 60;

    public double EnvelopesPerSecond => JobsPerSecond * (ComputeEnvelopesPerJob + ClientEnvelopesPerJob);

    /// <summary>Real or cover. It does not depend on the jobs.</summary>
    public double EchoesPerSecond => (Inputs.Clients * Parameters.ClientRate) + (Shape.ComputeCouriers * Parameters.ComputeRate);

    public double GatewayLoopsPerSecond => Parameters.GatewayLoopRate(Shape.MixesPerLayer, Shape.Gateways);

    public double LoopsPerSecond => (Shape.Gateways * GatewayLoopsPerSecond) + (NetworkParameters.Layers * Shape.MixesPerLayer * Parameters.MixLoopRate);

    /// <summary>Through each layer, and through the gateways: an echo passes twice, and a loop once.</summary>
    public double LayerPacketsPerSecond => (2 * EchoesPerSecond) + LoopsPerSecond;

    public double MixPacketsPerSecond => LayerPacketsPerSecond / Shape.MixesPerLayer;

    /// <summary>
    /// Real frames on the busiest kind of storage link. An envelope has two lanes; each crosses a courier's link once in each
    /// direction, and two links between replicas unless its intermediate is its holder.
    /// </summary>
    public double StorageLinkLoad => EnvelopesPerSecond * Math.Max(2.0 / Shape.StorageCouriers / Shape.Replicas, 4.0 / Shape.Replicas / Shape.Replicas);

    /// <summary>From submission to answer, less the bucket, with no queue anywhere.</summary>
    public TimeSpan Overhead
    {
        get
        {
            static TimeSpan Wait(double rate) => TimeSpan.FromSeconds(1 / rate);
            (double storage, double compute) = (Parameters.ClientRate * Parameters.StorageShare, Parameters.ClientRate * (1 - Parameters.StorageShare));
            TimeSpan oneWay = Parameters.MeanOneWay + (Inputs.LinkLatency * (NetworkParameters.Layers + 2));
            TimeSpan reply = Parameters.ServiceWindow + Parameters.MeanDelay + oneWay;
            TimeSpan courierSlot = Parameters.StorageSlots(1, Parameters.ComputeRate);

            // The later of two first slots, and the way out.
            TimeSpan submit = Wait(storage) + Wait(compute) - Wait(storage + compute) + oneWay;
            TimeSpan fetch = courierSlot + oneWay + reply;
            TimeSpan store = courierSlot + oneWay;

            // Reads are already on their way, so only the wait for the next to arrive counts, and its way back.
            return submit + fetch + store + Wait(storage) + reply;
        }
    }
}
