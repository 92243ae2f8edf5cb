using System.Text;
using Funion.Actors;
using Funion.Crypto;
using Funion.TestKit;
using static Funion.Network.Tests.Scenes;

namespace Funion.Network.Tests;

public sealed class Rule6NothingPrivateIsShown : FunionTestKit
{
    private const string PromptMarker = "purple-axolotl-prompt";
    private const string AnswerMarker = "orange-pangolin-answer";

    [Fact]
    public void No_prompt_answer_capability_Box_ID_or_SURB_reaches_a_log_metric_journal_actor_name_or_dead_letter()
    {
        using var exposure = new Exposure();
        var network = StartNetwork(Light with { Replicas = 2, Tune = exposure.Tune, Engine = prompt => new(AnswerMarker, Seconds(prompt.EndsWith('!') ? 9 : 0.5)) { Fails = prompt.EndsWith('?') } });
        exposure.Listen(network);
        var (tickets, packets) = (network.All("compute").Collect(SightKind.Opened), network.All("compute").Collect(SightKind.Unwrapped));
        var (written, prompts) = (network.Nodes.Collect(SightKind.BoxWritten), network.Nodes.Collect(SightKind.Prompt));
        var alice = network.AddClient("alice");

        // An answer, a failure and an overflow, with a holder away so that lanes are journalled, and a courier that dies in mid-job.
        network["replica-1"].Kill();
        List<TestJob> jobs = [.. ".?!".Select(end => alice.Submit(PromptMarker + end, bucket: Seconds(2)))];
        network.RunUntil(() => prompts.Count > 0 && network["replica-2"].Simulated.Context.Counters[NodeCounter.LanesKept] > 0, Seconds(60));
        network["compute-1"].Restart();
        network["replica-1"].Restart();
        Assert.Equal([null, FunionError.JobFailed, FunionError.Overflow], jobs.Select(job => ((FunionException)Record.Exception(job.Finish))?.Error));
        exposure.Poll(network);

        var surb = network.Parameters().Sphinx(CipherSuite.Real).Geometry.Surb;
        List<(string What, byte[] Bytes)> secrets =
        [
            .. AsText(PromptMarker).Select(bytes => ("the prompt", bytes)),
            .. AsText(AnswerMarker).Select(bytes => ("the answer", bytes)),
            .. tickets.SelectMany(ticket => ticket.Bytes[..(ReadCapability.Size + WriteCapability.Size)].Chunk(16)).Where(part => part.Length == 16).Select(bytes => ("a capability", bytes)),
            .. written.DistinctBy(box => box.BoxId()).SelectMany(box => box.Bytes[..Id32.Size].Chunk(16)).Select(bytes => ("a Box-ID", bytes)),
            .. packets.Select(packet => ("a SURB", packet.Bytes[surb][2..18])),
        ];
        var places = exposure.Places();
        Assert.Equal(["actor name", "authority's journal", "dead letter", "journal", "log", "metric"], places.Where(place => place.Value.Length > 0).Select(place => place.Key).Order());
        var leaks = string.Join("; ", (
            from secret in secrets
            from spelling in Spellings(secret.Bytes)
            from place in places
            where place.Value.AsSpan().IndexOf(spelling) >= 0
            select $"{secret.What} is in: {place.Key}").Distinct());
        Assert.True(leaks.Length == 0, leaks);
    }

    /// <summary>As letters, as a list of token ids, and as tokens of two, three and four bytes.</summary>
    private static IEnumerable<byte[]> AsText(string marker) =>
    [
        .. Enumerable.Range(1, 4).Select(width => marker.SelectMany(letter => BitConverter.GetBytes((int)letter).Take(width)).ToArray()),
        .. ((string[])[",", ", ", " "]).Select(comma => Encoding.ASCII.GetBytes(string.Join(comma, marker.Select(letter => (int)letter)))),
    ];

    /// <summary>Raw, in hexadecimal, and in Base64 at each of its three alignments.</summary>
    private static IEnumerable<byte[]> Spellings(byte[] bytes) =>
    [
        bytes,
        Encoding.ASCII.GetBytes(Convert.ToHexString(bytes)),
        Encoding.ASCII.GetBytes(Convert.ToHexStringLower(bytes)),
        .. Enumerable.Range(0, 3).Select(skip => Encoding.ASCII.GetBytes(Convert.ToBase64String(bytes, skip, (bytes.Length - skip) / 3 * 3))),
    ];
}
