using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary>The smallest network that carries a load with every node and link half used, or what gives out before it can.</summary>
internal sealed class NetworkPlan
{
    /// <summary>The mix benchmark shows no loss and little lateness at half the top rate. The rest is for a node that dies.</summary>
    private const double Use = 0.5;
    private const int WidestLayer = 100_000;

    private NetworkPlan(PlanInputs inputs)
    {
        PacketBytes = inputs.Parameters.Sphinx(CipherSuite.Real).Geometry.PacketSize;
        NodeBudget = Use * Math.Min(inputs.NodePackets, inputs.NodeMegabits * 1e6 / 8 / PacketBytes);
        NetworkParameters parameters = inputs.Parameters;

        // Compute couriers answer a third of all echoes and send their own, and those echoes count towards what they answer.
        double computeShare = 1 - parameters.StorageShare;
        int compute = Math.Max(
            AtLeast(2, inputs.JobsPerMinute / 60 * LoadModel.ComputeEnvelopesPerJob / (parameters.ComputeRate * parameters.StorageShare)),
            AtLeast(2, inputs.Clients * parameters.ClientRate * computeShare / (NodeBudget - (parameters.ComputeRate * (1 + computeShare)))));
        LoadModel load = new(inputs, new(2, 2, 2, compute, 4));
        int storage = AtLeast(2, ((load.EchoesPerSecond * parameters.StorageShare) + (2 * load.EnvelopesPerSecond / Use)) / NodeBudget);

        // A replica sends six frames for an envelope, in the mean, on links that are half decoys.
        int replicas = AtLeast(4, 6 * load.EnvelopesPerSecond / Use / NodeBudget);

        // Loops grow faster than a layer does, so past some width one more mix only adds to what each must carry.
        LoadModel Widened(int mixes) => load with { Shape = new(mixes, Math.Max(mixes, AtLeast(2, inputs.Clients / Use / ClientLinks.MaxClients)), storage, compute, replicas) };
        int width = 2;
        while (width < WidestLayer && Widened(width).MixPacketsPerSecond > NodeBudget && Widened(width + 1).MixPacketsPerSecond < Widened(width).MixPacketsPerSecond)
        {
            width++;
        }

        load = Widened(width);
        double linkRate = Math.Ceiling(Math.Max(load.StorageLinkLoad / Use, Math.Min(parameters.StorageLinkRate, Math.Floor(NodeBudget / (storage + replicas - 1)))));
        Load = load with { Inputs = inputs with { Parameters = (parameters with { StorageLinkRate = Math.Max(1, linkRate) }).WithWindowFor(inputs.LinkLatency) } };
    }

    public LoadModel Load { get; }

    public int PacketBytes { get; }

    /// <summary>Packets or frames a second that one node is planned to carry.</summary>
    public double NodeBudget { get; }

    public NetworkParameters Parameters => Load.Inputs.Parameters;

    public double ClientGigabytesPerDay => Parameters.ClientRate * PacketBytes * TimeSpan.SecondsPerDay / 1e9;

    public double MixMegabits => Load.MixPacketsPerSecond * PacketBytes * 8 / 1e6;

    public double ReplicaMegabits => (Load.Shape.StorageCouriers + Load.Shape.Replicas - 1) * Parameters.StorageLinkRate * Parameters.UserPayload * 8 / 1e6;

    /// <summary>Two boxes for each job, twice each, for their lifetime.</summary>
    public double ReplicaGigabytes =>
        Load.JobsPerSecond * 2 * Placement.Copies * Parameters.BoxLifetime.TotalSeconds * EnvelopeFormat.BoxPayload(Parameters) / Load.Shape.Replicas / 1e9;

    /// <summary>Places in workers' batches. A job holds one from its dispatch to its edge.</summary>
    public int ReservedJobs => AtLeast(1, Load.JobsPerSecond * (Parameters.MeanEcho + Load.Inputs.Bucket).TotalSeconds);

    /// <summary>What gives out, in plain sentences. Empty if the network can be built.</summary>
    public IEnumerable<string> Limits
    {
        get
        {
            if (Load.MixPacketsPerSecond > NodeBudget)
            {
                yield return $"The gateways' cover floor gives out: it grows faster than a layer does, so even at the best width a mix carries {Load.MixPacketsPerSecond:N0} "
                    + $"packets a second, past its {NodeBudget:N0}. Plan for faster nodes, or for several networks.";
            }

            if (Load.Shape.Nodes > DirectoryLimits.Nodes)
            {
                yield return $"The directory gives out: it lists at most {DirectoryLimits.Nodes:N0} nodes, and this plan has {Load.Shape.Nodes:N0}.";
            }

            if (Load.Inputs.JobsPerMinute > Load.Inputs.Clients * Parameters.ClientRate * 60 / 3)
            {
                yield return $"The clients' slots give out: each carries at most {Parameters.ClientRate * 60 / 3:N0} jobs a minute.";
            }
        }
    }

    /// <exception cref="FunionException">A node is too slow even for a compute courier's own cover.</exception>
    public static NetworkPlan For(PlanInputs inputs) => new NetworkPlan(inputs) is var plan && plan.NodeBudget > 4 * inputs.Parameters.ComputeRate
        ? plan
        : throw new FunionException(FunionError.InvalidInput, "Such a node cannot even carry the cover of the smallest network. Raise --node-megabits or --node-packets.");

    private static int AtLeast(int least, double needed) => (int)Math.Clamp(Math.Ceiling(needed), least, 100_000_000);
}
