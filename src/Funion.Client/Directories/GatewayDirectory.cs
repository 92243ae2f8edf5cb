using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>
/// A client's directory. It fetches the documents and every listed model's tokenizer through a gateway: at the start, once in
/// each epoch, and after the machine slept. Nothing that a caller does causes a fetch. Safe to call from any thread.
/// </summary>
internal sealed class GatewayDirectory : IDirectorySource, IDisposable
{
    /// <summary>Failed passes over all gateways that are retried quickly, as while a new network starts.</summary>
    private const int QuickRetries = 120;

    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan QuickRetry = TimeSpan.FromSeconds(0.25);
    private static readonly TimeSpan SlowRetry = TimeSpan.FromSeconds(3);

    /// <summary>A calendar that moves this much between two ticks was set, or the machine slept.</summary>
    private static readonly TimeSpan Jump = TimeSpan.FromSeconds(10);

    private readonly NetworkAnchor _anchor;
    private readonly ITransport _transport;
    private readonly IClock _clock;
    private readonly IRandom _random;
    private readonly Strand _strand;
    private readonly DirectoryShelf _shelf;
    private readonly DirectoryCache? _cache;
    private readonly HashSet<Id32> _onDisk = [];
    private readonly HashSet<PeerAddress> _failed = [];
    private (PeerAddress Gateway, DirectoryChannel Channel, DirectoryFetcher Fetcher)? _visit;
    private PeerAddress? _trusty;
    private (EpochSpan Epoch, DateTimeOffset At, bool Done)? _appointment;
    private TimeSpan? _retryAt = TimeSpan.Zero;
    private DateTimeOffset _lastTick;
    private int _failedPasses;
    private int _revision;
    private bool _changed;
    private string _trouble = "no gateway has answered yet";
    private string? _tokenizerTrouble;
    private volatile string? _fault = "The directory has not been fetched yet.";

    /// <param name="anchor">The authorities' keys, and the gateways to ask first.</param>
    /// <param name="transport">Each fetch is a connection of its own.</param>
    /// <param name="clock">Decides what has expired.</param>
    /// <param name="random">Draws gateways and the moment of each fetch.</param>
    /// <param name="cacheFolder">Null keeps nothing between runs.</param>
    /// <exception cref="FunionException">The anchor is not usable.</exception>
    public GatewayDirectory(NetworkAnchor anchor, ITransport transport, IClock clock, IRandom random, string? cacheFolder)
    {
        if ((DirectoryRules.Fault(anchor) ?? (anchor.Gateways.Count == 0 ? "it names no gateway" : null)) is { } fault)
        {
            throw new FunionException(FunionError.InvalidInput, $"The client's configuration cannot be used: {fault}.");
        }

        (_anchor, _transport, _clock, _random, _strand, _lastTick) = (anchor, transport, clock, random, new Strand(clock), clock.UtcNow);
        _shelf = new DirectoryShelf(anchor, clock, takesPrevious: false);
        _shelf.Changed += () => _changed = true;
        _cache = cacheFolder is null ? null : new DirectoryCache(cacheFolder, anchor);
        _strand.Post(() =>
        {
            _shelf.Unpack(_cache?.ReadDocuments() ?? []);
            Run();
        });
    }

    /// <summary>Also raised when <see cref="IsReady"/> changes.</summary>
    public event Action? Changed;

    public NetworkDirectory? Current => _shelf.Current;

    public IReadOnlyList<NetworkDirectory> Known => _shelf.Known;

    /// <summary>Whether there is a current document, and every tokenizer that it lists.</summary>
    public bool IsReady => _fault is null;

    /// <summary>One line on why it is not ready; null if it is.</summary>
    public string? Fault => _fault;

    /// <summary>Checked against its digest. The array is shared: do not change it.</summary>
    public byte[]? Tokenizer(Id32 digest) => _shelf.Tokenizer(digest);

    public void Dispose() => _strand.Stop(() => _visit?.Channel.Close());

    private void Run()
    {
        DateTimeOffset now = _clock.UtcNow;
        if ((now - _lastTick).Duration() > Jump)
        {
            _visit?.Channel.Close();
            (_visit, _appointment, _retryAt, _failedPasses) = (null, null, TimeSpan.Zero, 0);
        }

        _lastTick = now;
        Step();
        TimeSpan toBoundary = Current is { } current ? EpochSpan.At(now, current.Parameters.Epoch).End - now : Tick;
        TimeSpan tick = _retryAt is null && _visit is null ? Tick : QuickRetry;
        _strand.After(toBoundary < tick ? toBoundary : tick, Run);
    }

    private void Step()
    {
        UseCache();
        _shelf.Refresh();
        KeepAppointment();
        if (_visit is { Fetcher.IsBusy: false } ended)
        {
            ended.Channel.Close();
            _visit = null;
            Judge(ended.Gateway, ended.Fetcher.Fault);
        }

        if (_visit is null && _clock.Elapsed >= _retryAt)
        {
            Visit();
        }

        bool wasReady = IsReady;
        _fault = Current is not { } current ? $"There is no current directory: {_trouble}."
            : !HoldsTokenizers(current) ? $"The directory's tokenizers have not all arrived: {_tokenizerTrouble ?? "they are on their way"}."
            : null;
        if (_changed || wasReady != IsReady)
        {
            _changed = false;
            Changed?.Invoke();
        }
    }

    /// <summary>The next document is fetched at a moment drawn afresh each epoch, since a fixed one would mark the client.</summary>
    private void KeepAppointment()
    {
        if (Current is not { } current)
        {
            _retryAt ??= _visit is null ? TimeSpan.Zero : null;
            return;
        }

        DateTimeOffset now = _clock.UtcNow;
        EpochSpan next = EpochSpan.At(now, current.Parameters.Epoch).Next;
        if (_appointment?.Epoch != next)
        {
            _appointment = (next, next.Start - (next.Lead * (0.25 + (_random.NextDouble() / 4))), false);
        }

        if (_appointment is { Done: false } appointment && now >= appointment.At)
        {
            (_appointment, _retryAt) = (appointment with { Done = true }, _visit is null ? TimeSpan.Zero : _retryAt);
        }
    }

    private void Visit()
    {
        // It stays with the gateway that last served it, so that few of them learn of the client.
        PeerAddress[] untried = Untried();
        PeerAddress gateway = _trusty is not null && untried.Contains(_trusty) ? _trusty : _random.Pick(untried);
        DirectoryChannel channel = new(gateway, _transport, _random, _strand);
        DirectoryFetcher fetcher = new(channel, _shelf, Step) { WantsTokenizers = true };
        (_visit, _retryAt) = ((gateway, channel, fetcher), null);
        fetcher.Visit();
    }

    private PeerAddress[] Untried()
    {
        IEnumerable<NodeInfo> listed = (Current ?? _shelf.Newest?.Directory)?.Gateways ?? [];
        PeerAddress[] all = [.. _anchor.Gateways.Union(listed.SelectMany(node => node.Addresses.Select(address => new PeerAddress(address, node.LinkPin))))];
        if (all.All(_failed.Contains))
        {
            _failed.Clear();
        }

        return [.. all.Except(_failed)];
    }

    /// <summary>A gateway that withholds what is due counts as failed, like one that is down.</summary>
    private void Judge(PeerAddress gateway, string? fault)
    {
        if (Current is { } current && _appointment is { } next && _shelf.Holds(next.Epoch.Previous) && HoldsTokenizers(current)
            && (!next.Done || (_shelf.Holds(next.Epoch) && Known.All(HoldsTokenizers))))
        {
            (_trusty, _retryAt, _failedPasses, _tokenizerTrouble) = (gateway, null, 0, null);
            _failed.Clear();
            return;
        }

        _trouble = $"gateway {gateway.Address}: {fault?.TrimEnd('.') ?? "it has none yet; the network may be starting, or its authorities down"}";
        _tokenizerTrouble = Current is null ? null : _trouble;
        _failed.Add(gateway);
        Untried();
        _retryAt = _clock.Elapsed + (_failed.Count > 0 ? TimeSpan.Zero : ++_failedPasses <= QuickRetries && Current is null ? QuickRetry : SlowRetry);
    }

    private bool HoldsTokenizers(NetworkDirectory directory) =>
        directory.ComputeCouriers.All(node => node.Models.All(model => model.TokenizerDigest is not { } digest || Tokenizer(digest) is not null));

    private void UseCache()
    {
        if (_cache is null)
        {
            return;
        }

        bool listChanged = _revision != _shelf.Revision;
        if (listChanged)
        {
            _revision = _shelf.Revision;
            _cache.WriteDocuments(_shelf.Pack());
            _onDisk.RemoveWhere(digest => Tokenizer(digest) is null);
        }

        foreach ((Id32 digest, int size) in _shelf.ListedTokenizers.Where(listed => !_onDisk.Contains(listed.Digest)))
        {
            if (Tokenizer(digest) is { } fetched)
            {
                _cache.WriteTokenizer(digest, fetched);
                _onDisk.Add(digest);
            }
            else if (listChanged && _cache.ReadTokenizer(digest, size) is { } cached)
            {
                _shelf.AddTokenizer(digest, cached);
                _onDisk.Add(digest);
            }
        }
    }
}
