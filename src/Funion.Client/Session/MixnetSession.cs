using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>A client that is online. It sends from its start to its end, whether or not it has jobs. Safe to call from any thread.</summary>
internal sealed class MixnetSession : IMixnetSession
{
    private static readonly TimeSpan ConnectPatience = TimeSpan.FromSeconds(30);

    /// <summary>Tokenizers may be 64 MB, over a slow line.</summary>
    private static readonly TimeSpan TokenizerPatience = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan ConnectCheck = TimeSpan.FromMilliseconds(50);
    private readonly GatewayDirectory _directory;
    private readonly JobQueue _jobs;
    private readonly IDisposable[] _owned;

    /// <param name="context">Its directory must be <paramref name="directory"/>.</param>
    /// <param name="directory">Disposed with the session.</param>
    /// <param name="owned">Disposed after the session.</param>
    public MixnetSession(ClientContext context, GatewayDirectory directory, params IDisposable[] owned)
    {
        (_directory, _owned) = (directory, owned);
        Sender = new(context, parameters => parameters.ClientRate);
        _jobs = new(Sender);
    }

    public EchoSender Sender { get; }

    public bool IsReady => _directory is { IsReady: true, Current.IsUsable: true } && Sender.Gateway is not null;

    public IReadOnlyList<ModelOffer> Models =>
        [.. (_directory.Current?.ComputeCouriers ?? []).SelectMany(courier => courier.Models).DistinctBy(offer => offer.Digest)];

    public SessionStatus Status
    {
        get
        {
            (TrafficCounts traffic, string? loops) = Sender.Health;
            NetworkDirectory? current = _directory.Current;
            string?[] warnings = [_directory.Fault, loops, current is null ? null : CrowdWarning.Of(current)];
            return new(current, Sender.Gateway, traffic, _jobs.Count, [.. warnings.OfType<string>()]);
        }
    }

    /// <exception cref="FunionException">No gateway gave a usable directory in time.</exception>
    public static async Task<MixnetSession> ConnectAsync(ClientSettings settings, CancellationToken cancellation)
    {
        (SystemClock clock, TlsTransport transport) = (new(), TlsTransport.ForClient());
        MixnetSession? session = null;
        try
        {
            GatewayDirectory directory = new(settings.Anchor, transport, clock, SystemRandom.Instance, settings.CacheFolder);
            session = new(new(clock, SystemRandom.Instance, CipherSuite.Real, transport, directory), directory, transport, clock);
            while (!session.IsReady)
            {
                if (clock.Elapsed > (directory is { Current.IsUsable: true, IsReady: false } ? TokenizerPatience : ConnectPatience))
                {
                    throw session.NotOnline();
                }

                await Task.Delay(ConnectCheck, cancellation).ConfigureAwait(false);
            }

            return session;
        }
        catch
        {
            session?.Dispose();
            transport.Dispose();
            clock.Dispose();
            throw;
        }
    }

    public byte[] Tokenizer(ModelOffer model) => (model.TokenizerDigest is { } digest ? _directory.Tokenizer(digest) : null)
        ?? throw new FunionException(FunionError.Unavailable, $"The tokenizer of {model.Profile.Name} has not arrived yet. Try again shortly.");

    public Task<JobResult> RunAsync(JobRequest request, IProgress<JobProgress>? progress, CancellationToken cancellation) =>
        _jobs.Run(new(request, _directory.Current ?? throw NotOnline()), progress, cancellation);

    public void Dispose()
    {
        _jobs.Dispose();
        Sender.Dispose();
        _directory.Dispose();
        Array.ForEach(_owned, part => part.Dispose());
    }

    private FunionException NotOnline()
    {
        string why = _directory.Fault ?? (_directory.Current is { IsUsable: true }
            ? "No gateway accepts a connection."
            : "The directory lacks a gateway, a mix in each layer, a storage courier or two replicas.");
        return new(FunionError.Unavailable, $"{why} Check that the network is up, and that the client's configuration is that network's.");
    }
}
