using System.Diagnostics;
using System.Text.Json.Nodes;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Benchmarks;

/// <summary>One real mix process between a source and a sink, over TLS: flooded, and then at half the rate that the flood reached.</summary>
internal sealed class MixBenchmark : IBenchmark
{
    private const int FloodPackets = 80_000;
    private static readonly TimeSpan SteadyTime = TimeSpan.FromSeconds(12);

    public string Name => "mix";

    public async Task<JsonObject> RunAsync(string[] options)
    {
        await using MixRig rig = new();
        await rig.StartAsync();
        ISphinx sphinx = new NetworkParameters().Sphinx(CipherSuite.Real);
        PacketSink sink = new(rig, sphinx);
        using IDisposable accepting = rig.After.Transport.Accept(LinkKind.Mix, sink);
        using Redialler link = new(rig.Before.Transport, rig.Clock, SystemRandom.Instance, LinkKind.Mix, () => new(rig.Listing, sphinx.Geometry.PacketSize));
        link.Start();
        await rig.UntilAsync(() => sink.IsConnected && rig.Clock.Elapsed - link.Open?.Since > TimeSpan.FromSeconds(1));
        PacketSource source = new(rig, sphinx, link);

        // Lets the compiler finish with the packet path.
        await PassAsync(rig, source, sink, 16_000, 2_000);
        Pass first = await PassAsync(rig, source, sink, FloodPackets / 2, double.PositiveInfinity);
        Pass flood = await PassAsync(rig, source, sink, FloodPackets, double.PositiveInfinity);
        double top = flood.Heard.Count(packet => packet.Time > flood.Start + TimeSpan.FromSeconds(1) && packet.Time <= flood.Sent) / ((flood.Sent - flood.Start).TotalSeconds - 1);
        double yardstick = Yardstick.Microseconds();
        Pass steady = await PassAsync(rig, source, sink, (int)(top / 2 * SteadyTime.TotalSeconds), top / 2);
        yardstick = Math.Min(yardstick, Yardstick.Microseconds());

        double[] lateness = [.. steady.Heard.Select(packet => sink.NumberOf(packet.Header) is { } number ? (packet.Time - steady.Due[number]).TotalMilliseconds : (double?)null).OfType<double>()];
        double cpu = steady.Cpu.TotalMicroseconds / lateness.Length;
        return new()
        {
            ["x25519_us"] = yardstick,
            ["cpu_us_per_packet"] = cpu.Rounded(),
            ["cpu_in_x25519s"] = (cpu / yardstick).Rounded(),
            ["x25519_us_under_that_load"] = steady.Yardstick,
            ["top_packets_per_second"] = Math.Round(top),
            ["half_rate_packets"] = steady.Due.Length,
            ["half_rate_lost"] = steady.Due.Length - lateness.Length,
            ["lateness_min_ms"] = lateness.Min().Rounded(),
            ["lateness_p50_ms"] = lateness.Percentile(0.5).Rounded(),
            ["lateness_p99_ms"] = lateness.Percentile(0.99).Rounded(),
            ["flood_offered_per_second"] = Math.Round(FloodPackets / (flood.Sent - flood.Start).TotalSeconds),
            ["flood_shed_share"] = (1 - ((double)flood.Heard.Length / FloodPackets)).Rounded(),
            ["peak_memory_mb_after_short_flood"] = first.PeakMegabytes,
            ["peak_memory_mb_after_long_flood"] = flood.PeakMegabytes,
        };
    }

    private static async Task<Pass> PassAsync(MixRig rig, PacketSource source, PacketSink sink, int count, double perSecond)
    {
        await Console.Error.WriteLineAsync($"{count} packets, {(double.IsFinite(perSecond) ? $"{perSecond:0} a second" : "as a flood")}");
        (byte[], TimeSpan)[] packets = source.Build(count);
        GC.Collect();
        sink.Take();
        Process mix = rig.Mix;
        mix.Refresh();
        (TimeSpan cpu, TimeSpan start) = (mix.TotalProcessorTime, rig.Clock.Elapsed);
        Task<TimeSpan[]> sending = Task.Factory.StartNew(() => source.Send(packets, perSecond), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Task<double> yardstick = Yardstick.MicrosecondsDuringAsync(sending);
        TimeSpan[] due = await sending;
        TimeSpan sent = rig.Clock.Elapsed;
        await Task.Delay(due.Max() - sent + TimeSpan.FromSeconds(1));
        mix.Refresh();
        return new(start, sent, due, sink.Take(), mix.TotalProcessorTime - cpu, Math.Round(mix.PeakWorkingSet64 / 1e6), await yardstick);
    }

    private sealed record Pass(TimeSpan Start, TimeSpan Sent, TimeSpan[] Due, (byte[] Header, TimeSpan Time)[] Heard, TimeSpan Cpu, double PeakMegabytes, double Yardstick);
}
