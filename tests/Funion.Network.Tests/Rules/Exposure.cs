using System.Diagnostics.Metrics;
using System.Text;
using Akka.Actor;
using Funion.Actors;
using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>Gathers all that nodes show or keep: logs at every level, dead letters, actor names, metrics and journals.</summary>
internal sealed class Exposure : IDisposable
{
    private readonly Dictionary<string, MemoryStream> _places = [];
    private readonly MeterListener _meters = new();

    public Exposure()
    {
        _meters.InstrumentPublished = (instrument, listener) => listener.EnableMeasurementEvents(instrument);
        _meters.SetMeasurementEventCallback<int>(Measured);
        _meters.SetMeasurementEventCallback<long>(Measured);
        _meters.SetMeasurementEventCallback<double>(Measured);
        _meters.Start();
    }

    /// <summary>Turns on Akka's own debug logs, and listens in on each node's journals and entities.</summary>
    public SimulatedNetworkOptions Tune(SimulatedNetworkOptions options) => options with
    {
        LogsEverything = true,
        Configure = node => node.Adapt = context => context with
        {
            Entities = new SpiedEntities(context.Entities, this),
            Journal = name => new SpiedJournal(context.Journal(name), this),
            Spawn = (props, name) =>
            {
                Add("actor name", name);
                return context.Spawn(props, name);
            },
        },
    };

    public void Listen(TestNetwork network) => network.Mixnet.Simulator.Logged += entry =>
        Add(entry.Message?.ToString().Contains("dead letters") == true ? "dead letter" : "log", $"{entry} {entry.Cause}");

    /// <summary>Takes what is shown only when someone asks.</summary>
    public void Poll(TestNetwork network)
    {
        _meters.RecordObservableInstruments();
        foreach (var node in network.Nodes)
        {
            Add("log", string.Join(' ', node.Warnings));
            node.Simulated.Journal("authority").Entries.ToList().ForEach(entry => Add("authority's journal", entry));
            Add("metric", string.Join(' ', Enum.GetValues<NodeCounter>().Select(counter => $"{counter}={node.Simulated.Context?.Counters[counter]}")));
        }
    }

    public Dictionary<string, byte[]> Places()
    {
        lock (_places)
        {
            return _places.ToDictionary(place => place.Key, place => place.Value.ToArray());
        }
    }

    public void Dispose() => _meters.Dispose();

    private void Measured<T>(Instrument instrument, T value, ReadOnlySpan<KeyValuePair<string, object?>> tags, object? state) =>
        Add("metric", $"{instrument.Name} {value} {string.Join(' ', tags.ToArray())}");

    private void Add(string place, string text) => Add(place, Encoding.UTF8.GetBytes(text));

    private void Add(string place, byte[] bytes)
    {
        lock (_places)
        {
            (_places.GetValueOrDefault(place) ?? (_places[place] = new())).Write(bytes);
        }
    }

    private sealed class SpiedEntities(IEntityHost host, Exposure exposure) : IEntityHost
    {
        public IActorRef StartRegion(string kind, Func<string, Props> entity) => new Echoing(host.StartRegion(kind, id =>
        {
            exposure.Add("actor name", id);
            return entity(id);
        }));

        public IActorRef StartSingleton(string name, Props props) => new Echoing(host.StartSingleton(name, props));

        public IActorRef FindSingleton(string name) => new Echoing(host.FindSingleton(name));
    }

    /// <summary>Any message may become a dead letter when a process dies, so this makes one of every message.</summary>
    private sealed class Echoing(IActorRef target) : MinimalActorRef
    {
        public override ActorPath Path => target.Path;

        public override IActorRefProvider Provider => ((IInternalActorRef)target).Provider;

        protected override void TellInternal(object message, IActorRef sender)
        {
            Provider.DeadLetters.Tell(message, sender);
            Provider.DeadLetters.Tell((message as ToEntity)?.Body ?? message, sender);
            target.Tell(message, sender);
        }
    }

    private sealed class SpiedJournal(IJournal journal, Exposure exposure) : IJournal
    {
        public Task<IReadOnlyList<byte[]>> ReadAsync() => journal.ReadAsync();

        public Task AppendAsync(byte[] entry)
        {
            exposure.Add("journal", entry);
            return journal.AppendAsync(entry);
        }

        public Task CompactAsync(IReadOnlyList<byte[]> entries)
        {
            entries.ToList().ForEach(entry => exposure.Add("journal", entry));
            return journal.CompactAsync(entries);
        }
    }
}
