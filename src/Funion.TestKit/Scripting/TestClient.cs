using Funion.Client;

namespace Funion.TestKit;

/// <summary>A real client of a <see cref="TestNetwork"/>. It sends in every slot, with or without a job, until it is disposed.</summary>
public sealed class TestClient : IDisposable
{
    private readonly TestNetwork _network;

    internal TestClient(TestNetwork network, string name, MixnetSession session) => (_network, Name, Session) = (network, name, session);

    /// <summary>As taps and watchers see it.</summary>
    public string Name { get; }

    /// <summary>What it would tell its user now, such as that its loops are being lost. The wording may change.</summary>
    public IReadOnlyList<string> Warnings => Session.Status.Warnings;

    internal MixnetSession Session { get; }

    private MemoryTransport Transport => (MemoryTransport)Session.Sender.Context.Transport;

    /// <summary>Starts a job and returns at once, with no time passing.</summary>
    /// <param name="prompt">A token is one UTF-16 character. With the answer's limit, at most 65,536.</param>
    /// <param name="maxTokens">The longest answer.</param>
    /// <param name="bucket">Null picks one from the published costs, and raises it after an overflow.</param>
    /// <exception cref="FunionException">The job is refused before anything is sent.</exception>
    public TestJob Submit(string prompt, int maxTokens = 512, TimeSpan? bucket = null)
    {
        ArgumentNullException.ThrowIfNull(prompt);
        JobRequest request = _network.Mixnet.Text(TextModel.Encode(prompt), maxTokens) with { Bucket = bucket };
        return new(_network, Session.RunAsync(request, null, CancellationToken.None));
    }

    /// <summary>Pulls its cable. Its frames vanish, and its gateway gives up on it after five seconds.</summary>
    public void CutOff() => Transport.CutOff();

    /// <summary>Undoes <see cref="CutOff"/>.</summary>
    public void Reconnect() => Transport.Reconnect();

    /// <summary>Goes offline. Its unfinished jobs fail.</summary>
    public void Dispose() => Session.Dispose();
}
