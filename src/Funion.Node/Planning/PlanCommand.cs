using System.CommandLine;
using System.Globalization;
using System.Text.Json.Nodes;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Node;

/// <summary><c>funion plan</c>: sizes a network from its clients and jobs.</summary>
internal static class PlanCommand
{
    public static Command Create()
    {
        PlanInputs defaults = new(0, 0);
        Option<double> clients = Number("--clients", "Clients that are online at once.", 1, 1e8, null);
        Option<double> jobs = Number("--jobs-per-minute", "In the whole network. Without it, each client asks once in ten minutes.", 0, 1e9, null);
        Option<double> bucket = Number("--bucket", "A usual job's bucket, in seconds.", 0, 3600, defaults.Bucket.TotalSeconds);
        Option<double> latency = Number("--link-latency", "One way between two nodes, in milliseconds.", 0, 2000, defaults.LinkLatency.TotalMilliseconds);
        Option<double> megabits = Number("--node-megabits", "A node's line, in Mbit/s each way.", 1, 1e6, defaults.NodeMegabits);
        Option<double> packets = Number("--node-packets", "A node's top rate in packets a second, from the mix benchmark.", 1, 1e7, defaults.NodePackets);
        Option<bool> postQuantum = new("--post-quantum") { Description = "Plan for the larger packets of the post-quantum profile." };
        Option<bool> json = new("--json") { Description = "Print one JSON object." };
        clients.Required = true;
        Command command = new("plan", "Size a network from its clients and jobs.") { clients, jobs, bucket, latency, megabits, packets, postQuantum, json };
        command.SetAction(parsed =>
        {
            int online = (int)parsed.GetValue(clients);
            NetworkPlan plan = NetworkPlan.For(new(online, parsed.GetResult(jobs) is null ? online / 10.0 : parsed.GetValue(jobs))
            {
                Bucket = TimeSpan.FromSeconds(parsed.GetValue(bucket)),
                LinkLatency = TimeSpan.FromMilliseconds(parsed.GetValue(latency)),
                NodeMegabits = parsed.GetValue(megabits),
                NodePackets = parsed.GetValue(packets),
                Parameters = new() { Profile = parsed.GetValue(postQuantum) ? PacketProfile.PostQuantum : PacketProfile.X25519 },
            });
            parsed.InvocationConfiguration.Output.WriteLine(parsed.GetValue(json) ? Json(plan) : Table(plan));
        });
        return command;
    }

    private static Option<double> Number(string name, string description, double least, double most, double? byDefault)
    {
        Option<double> option = new(name)
        {
            Description = description,
            CustomParser = given =>
            {
                if (!double.TryParse(given.Tokens[0].Value, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) || !(value >= least && value <= most))
                {
                    given.AddError($"{name} takes a number from {least:0} to {most:0}, without separators or a unit.");
                }

                return value;
            },
        };
        if (byDefault is { } fallback)
        {
            option.DefaultValueFactory = _ => fallback;
        }

        return option;
    }

    private static (string Key, string Label, double Value)[] Figures(NetworkPlan plan) =>
    [
        ("mixes_per_layer", "Mixes in each layer", plan.Load.Shape.MixesPerLayer),
        ("gateways", "Gateways", plan.Load.Shape.Gateways),
        ("storage_couriers", "Storage couriers", plan.Load.Shape.StorageCouriers),
        ("compute_couriers", "Compute couriers", plan.Load.Shape.ComputeCouriers),
        ("replicas", "Replicas", plan.Load.Shape.Replicas),
        ("reserved_jobs", "Jobs that workers hold at once", plan.ReservedJobs),
        ("gateway_loops_per_second", "Cover floor of a gateway, loops/s", plan.Load.GatewayLoopsPerSecond),
        ("storage_link_frames_per_second", "Storage link rate, frames/s", plan.Parameters.StorageLinkRate),
        ("service_window_seconds", "Service window, s", plan.Parameters.ServiceWindow.TotalSeconds),
        ("mix_packets_per_second", "Load of a mix, packets/s", plan.Load.MixPacketsPerSecond),
        ("mix_megabits", "Traffic of a mix, Mbit/s each way", plan.MixMegabits),
        ("replica_megabits", "Traffic of a replica, Mbit/s each way", plan.ReplicaMegabits),
        ("replica_gigabytes", "Boxes on a replica, GB", plan.ReplicaGigabytes),
        ("client_gigabytes_per_day", "Traffic of a client, GB a day each way", plan.ClientGigabytesPerDay),
        ("overhead_seconds", "Expected overhead, s", plan.Load.Overhead.TotalSeconds),
        ("latency_seconds", "Expected latency with the bucket, s", (plan.Load.Overhead + plan.Load.Inputs.Bucket).TotalSeconds),
    ];

    private static string Json(NetworkPlan plan) => new JsonObject(Figures(plan).Select(figure => KeyValuePair.Create(figure.Key, (JsonNode?)Math.Round(figure.Value, 3))))
    {
        ["limits"] = new JsonArray([.. plan.Limits.Select(limit => (JsonNode)limit)]),
    }.ToJsonString();

    private static string Table(NetworkPlan plan) => string.Join(
        Environment.NewLine, [.. Figures(plan).Select(figure => string.Create(CultureInfo.InvariantCulture, $"{figure.Label,-40}{figure.Value,12:#,0.##}")), .. plan.Limits]);
}
