using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Funion.Actors;
using Funion.Crypto;
using Funion.Tests;

namespace Funion.Benchmarks;

/// <summary>
/// Durable 30 kB boxes through a replica's shards, on SQLite and then on a private PostgreSQL. Reads and memory are measured
/// at a tenth of the boxes and at all of them. The default of 100,000 takes about 4 GB of the temporary folder.
/// </summary>
internal sealed class StorageBenchmark : IBenchmark
{
    private const int BoxBytes = 30_016;
    private const int Rounds = 20;
    private const int EarlyRound = Rounds / 10;

    private volatile bool _interrupted;

    public string Name => "storage";

    public async Task<JsonObject> RunAsync(string[] options)
    {
        BenchmarkOptions given = new(options, "--boxes N");
        Box[] boxes = SignBoxes((given.Count("--boxes", 100_000) + Rounds - 1) / Rounds * Rounds);
        JsonObject figures = new() { ["boxes"] = boxes.Length, ["box_bytes"] = BoxBytes, ["in_flight"] = ReplicaShards.InFlight };

        // An interrupted run first ends its round, so that it leaves no server and no gigabytes behind.
        using PosixSignalRegistration interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
        using PosixSignalRegistration terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);
        DirectoryInfo folder = Directory.CreateTempSubdirectory("funion-storage-");
        try
        {
            using BareSqlite bare = new(Path.Combine(folder.FullName, "bare.db"));
            using SqlBoxStore store = SqlBoxStore.OpenSqlite(Path.Combine(folder.FullName, "boxes.db"));
            await MeasureAsync("sqlite", store, boxes, bare, figures);
        }
        finally
        {
            folder.Delete(recursive: true);
        }

        if (!PostgresServer.IsInstalled)
        {
            figures["postgres_skipped"] = "PostgreSQL's server programs are not installed.";
            return figures;
        }

        using PostgresServer server = PostgresServer.Start();
        using SqlBoxStore shared = SqlBoxStore.OpenPostgres(server.ConnectionString);
        await MeasureAsync("postgres", shared, boxes, bare: null, figures);
        return figures;
    }

    /// <summary>Each has its own key and signature. They share one ciphertext, so that holding them takes no memory to speak of.</summary>
    private static Box[] SignBoxes(int count)
    {
        Console.Error.WriteLine($"Signing {count} boxes.");
        byte[] ciphertext = RandomNumberGenerator.GetBytes(BoxBytes);
        return [.. ParallelEnumerable.Range(0, count).Select(_ =>
        {
            using KeyPair key = Signing.DeriveKeyPair(RandomNumberGenerator.GetBytes(Signing.SeedSize));
            return new Box(Id32.From(key.Public), ciphertext, Signing.Sign(key, ciphertext));
        })];
    }

    private void Interrupt(PosixSignalContext signal) => _interrupted = signal.Cancel = true;

    private async Task MeasureAsync(string name, IBoxStore store, Box[] boxes, BareSqlite? bare, JsonObject figures)
    {
        await using ReplicaShards shards = new();
        await shards.StartAsync(store);
        int step = boxes.Length / Rounds, bareStep = Math.Min(step, 500);
        (double seconds, double bareSeconds) = (0, 0);
        JsonArray sizes = [];
        for (int round = 1; round <= Rounds; round++)
        {
            if (_interrupted)
            {
                throw new OperationCanceledException("The benchmark was interrupted.");
            }

            // The baseline takes its turn in every round, since a disk's speed drifts.
            ArraySegment<Box> next = new(boxes, (round - 1) * step, step);
            seconds += await SecondsAsync(() => shards.WriteAsync(next));
            bareSeconds += bare is null ? 0 : await SecondsAsync(() => bare.WriteAsync(next[..bareStep]));
            if (round is EarlyRound or Rounds)
            {
                sizes.Add(await ObserveAsync(shards, new ArraySegment<Box>(boxes, 0, round * step)));
                Console.Error.WriteLine($"{name}: {round * step} boxes stored.");
            }
        }

        figures[$"{name}_writes_per_second"] = Math.Round(boxes.Length / seconds);
        if (bare is not null)
        {
            figures[$"bare_{name}_writes_per_second"] = Math.Round(Rounds * bareStep / bareSeconds);
        }

        figures[$"{name}_read_slowdown"] = Ratio(sizes[0]!["reads_per_second"], sizes[1]!["reads_per_second"]);
        figures[$"{name}_memory_growth"] = Ratio(sizes[1]!["resident_mb"], sizes[0]!["resident_mb"]);
        figures[$"{name}_repeated_requests"] = shards.Repeats;
        figures[$"{name}_sizes"] = sizes;

        static double Ratio(JsonNode? over, JsonNode? under) => Math.Round((double)over! / (double)under!, 2);
    }

    /// <summary>Reads boxes drawn from all that are stored. Memory is this process's alone, after a collection.</summary>
    private static async Task<JsonObject> ObserveAsync(ReplicaShards shards, ArraySegment<Box> stored)
    {
        List<double> rates = [];
        for (int batch = 0; batch < 15; batch++)
        {
            Box[] wanted = RandomNumberGenerator.GetItems<Box>(stored, 2000);
            rates.Add(wanted.Length / await SecondsAsync(() => shards.ReadAsync(wanted)));
        }

        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        return new JsonObject
        {
            ["boxes"] = stored.Count,
            ["reads_per_second"] = Math.Round(rates.Order().ElementAt(rates.Count / 2)),
            ["resident_mb"] = Math.Round(Environment.WorkingSet / 1e6, 1),
            ["managed_mb"] = Math.Round(GC.GetTotalMemory(forceFullCollection: false) / 1e6, 1),
        };
    }

    private static async Task<double> SecondsAsync(Func<Task> work)
    {
        long start = Stopwatch.GetTimestamp();
        await work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }
}
