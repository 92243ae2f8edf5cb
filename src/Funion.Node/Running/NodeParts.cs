using Funion.Actors;
using Funion.Inference;
using Microsoft.Extensions.Logging;

namespace Funion.Node;

/// <summary>What a process reads once, before it listens anywhere, and keeps across restarts: its keys, options and model.</summary>
internal sealed class NodeParts : IDisposable
{
    private readonly WorkerSettings? _worker;

    /// <exception cref="FunionException">A setting or a key is wrong.</exception>
    public NodeParts(NodeSettings settings)
    {
        if (settings.Role == ProcessRole.Worker)
        {
            _worker = settings.ReadWorker();
        }
        else
        {
            (Options, Keys) = (settings.ReadNode(), settings.Keys.ReadNode());
        }

        Certificates = settings.Keys.ReadCluster();
        Journals = Options?.Postgres is { } server ? JournalDatabase.Postgres(server)
            : settings.Role is ProcessRole.Authority or ProcessRole.Replica ? JournalDatabase.Sqlite(settings.Data["journal.db"])
            : null;
    }

    /// <summary>Null for a worker.</summary>
    public NodeOptions? Options { get; }

    /// <summary>Null for a worker.</summary>
    public NodeKeys? Keys { get; }

    public ClusterCertificates Certificates { get; }

    public JournalDatabase? Journals { get; }

    /// <summary>A worker's, once it is loaded.</summary>
    public LoadedModel? Model { get; private set; }

    public async Task LoadModelAsync(ILogger log, CancellationToken cancellation) =>
        Model = _worker is null ? null : await _worker.LoadAsync(log, cancellation);

    public void Dispose()
    {
        Model?.Dispose();
        Keys?.Dispose();
    }
}
