using System.Text.Json.Nodes;
using Funion.Crypto;
using static Funion.Benchmarks.TimedCall;

namespace Funion.Benchmarks;

/// <summary>The cryptography of one packet and one box, at the default geometry: five hops, a SURB and 30,000 bytes.</summary>
internal sealed class SphinxBenchmark : IBenchmark
{
    private const int Payload = 30_000;
    private const int Batch = 4;
    private static readonly IRandom Random = SystemRandom.Instance;

    public string Name => "sphinx";

    public Task<JsonObject> RunAsync(string[] options)
    {
        TimedCall yardstick = Yardstick.Call();
        ISphinx classical = CipherSuite.Real.Sphinx(PacketProfile.X25519, Payload);
        ISphinx postQuantum = CipherSuite.Real.Sphinx(PacketProfile.PostQuantum, Payload);
        Dictionary<string, TimedCall> packets = Packets(classical), kemPackets = Packets(postQuantum), boxes = Boxes();
        Interleave([yardstick, .. packets.Values, .. kemPackets.Values, .. boxes.Values], TimeSpan.FromSeconds(20));

        JsonObject figures = new() { ["x25519_us"] = yardstick.Microseconds };
        Report(classical, packets, figures);
        AddTimes(boxes, figures);
        Report(postQuantum, kemPackets, (figures["post_quantum"] = new JsonObject()).AsObject());
        return Task.FromResult(figures);

        void Report(ISphinx sphinx, Dictionary<string, TimedCall> calls, JsonObject into)
        {
            into["packet_bytes"] = sphinx.Geometry.PacketSize;
            AddTimes(calls, into);
            into["unwrap_x25519s"] = Math.Round(calls["unwrap"].Microseconds / yardstick.Microseconds, 2);
            into["build_x25519s"] = Math.Round(calls["build"].Microseconds / yardstick.Microseconds, 2);
            into["unwrap_allocated_bytes"] = calls["unwrap"].AllocatedBytes;
        }
    }

    private static void AddTimes(Dictionary<string, TimedCall> calls, JsonObject into)
    {
        foreach ((string name, TimedCall call) in calls)
        {
            into[$"{name}_us"] = call.Microseconds;
        }
    }

    private static Dictionary<string, TimedCall> Packets(ISphinx sphinx)
    {
        SphinxGeometry geometry = sphinx.Geometry;
        KeyPair[] keys = [.. Enumerable.Range(0, geometry.MaxHops).Select(_ => sphinx.DeriveKeyPair(Random.Bytes(32)))];
        PathHop[] there = [.. keys.Select(key => new PathHop(Random.NextId(), key.Public, new HopCommands(DelayMilliseconds: 200)))];
        PathHop[] back = [.. there[..^1], there[^1] with { Commands = new HopCommands(Recipient: Random.NextId(), SurbId: 1) }];
        byte[] message = Random.Bytes(Payload), surb = new byte[geometry.SurbSize], reply = new byte[geometry.PacketSize];
        Secret surbKeys = sphinx.BuildSurb(back, Random, surb);
        sphinx.BuildReply(surb, message, reply);
        Require(keys.All(key => sphinx.Unwrap(key.Private, reply, out _) == UnwrapResult.Unwrapped));

        byte[] spareSurb = new byte[surb.Length];
        byte[][] built = [.. Enumerable.Range(0, Batch).Select(_ => new byte[geometry.PacketSize])];
        byte[][] frames = [.. built.Select(packet => packet.ToArray())];
        Array.ForEach(built, packet => sphinx.BuildPacket(there, surb, message, Random, packet));
        return new()
        {
            // As a mix does it: each a different packet, and each with a next hop, which costs the second X25519.
            ["unwrap"] = new(
                Batch,
                i => Require(sphinx.Unwrap(keys[0].Private, frames[i], out Unwrapped hop) == UnwrapResult.Unwrapped && hop.NextHop is not null),
                () => Refill(i => built[i])),
            ["build"] = new(1, i => sphinx.BuildPacket(there, surb, message, Random, frames[i])),
            ["surb_build"] = new(1, _ => sphinx.BuildSurb(back, Random, spareSurb).Dispose()),
            ["surb_reply"] = new(Batch, i => sphinx.BuildReply(surb, message, frames[i])),
            ["surb_open"] = new(
                Batch, i => Require(sphinx.TryOpenReply(surbKeys, frames[i].AsSpan(geometry.HeaderSize))), () => Refill(_ => reply)),
        };

        void Refill(Func<int, byte[]> source)
        {
            for (int i = 0; i < Batch; i++)
            {
                source(i).CopyTo(frames[i], 0);
            }
        }
    }

    private static Dictionary<string, TimedCall> Boxes()
    {
        WriteCapability write = WriteCapability.Create(Random);
        ReadCapability read = write.ToRead();
        byte[] message = Random.Bytes(Payload);
        Box box = write.Seal("in"u8, message);
        IKem kem = CipherSuite.Real.Kem;
        KeyPair key = kem.DeriveKeyPair(Random.Bytes(32));
        byte[] envelope = Sealing.Seal(kem, key.Public, "benchmark", message, Random, out _);
        return new()
        {
            ["bacap_seal"] = new(1, _ => write.Seal("in"u8, message)),
            ["bacap_open"] = new(1, _ => Require(read.Open("in"u8, box, out byte[] _) == BoxOpening.Opened)),
            ["bacap_verify"] = new(Batch, _ => Require(box.Verify())),
            ["bacap_box_id"] = new(Batch, _ => Require(read.BoxId("in"u8) == box.Id)),
            ["bacap_next"] = new(Batch, _ => read.Next().Dispose()),
            ["xwing_seal"] = new(Batch, _ => Sealing.Seal(kem, key.Public, "benchmark", message, Random, out Secret _)),
            ["xwing_open"] = new(Batch, _ => Require(Sealing.Open(kem, key.Private, "benchmark", envelope) is not null)),
        };
    }
}
