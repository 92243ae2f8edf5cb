using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>An authority's word on the time and the network's terms, and when it was heard. One alone is not believed.</summary>
internal sealed record Terms(DateTimeOffset Time, TimeSpan HeardAt, TimeSpan EpochLength, PacketProfile Profile)
{
    public DateTimeOffset TimeAt(TimeSpan elapsed) => Time + (elapsed - HeardAt);
}

/// <summary>A node's dealings with one authority: it fetches from it and registers with it. It lives on a strand.</summary>
internal sealed class AuthorityContact
{
    private static readonly TimeSpan Reconnect = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan Refused = TimeSpan.FromSeconds(2);

    private readonly MembershipOptions _options;
    private readonly Descriptors _descriptors;
    private readonly DirectoryChannel _channel;
    private readonly DirectoryFetcher _fetcher;
    private readonly Action _progress;
    private TimeSpan? _lastVisit;
    private TimeSpan _registerAt;
    private (int Revision, ulong Epoch, bool Leaving) _sent;
    private bool _registering;

    public AuthorityContact(
        AuthorityInfo authority, MembershipOptions options, Descriptors descriptors, DirectoryShelf shelf, Strand strand, Action progress)
    {
        (Name, _options, _descriptors, _progress) = (authority.Name, options, descriptors, progress);
        _channel = new DirectoryChannel(authority.Link!, options.Transport, options.Random, strand);
        _channel.Lost += () => (Verdict, _registerAt) = (null, TimeSpan.Zero);
        _fetcher = new DirectoryFetcher(_channel, shelf, progress) { WantsTokenizers = options.Role == NodeRole.Gateway };
        _fetcher.Indexed += index => Terms = ReadTerms(index);
    }

    public string Name { get; }

    /// <summary>The last that it stated, also while it cannot be reached.</summary>
    public Terms? Terms { get; private set; }

    /// <summary>Its answer to the last registration on the present link.</summary>
    public RegistrationVerdict? Verdict { get; private set; }

    public string? LinkFault => _channel.Fault;

    public string? FetchFault => _fetcher.Fault;

    public bool IsReachable => Terms is not null && LinkFault is null;

    public bool KnowsOfLeaving => LinkFault is not null || (_sent.Leaving && Verdict is not null && !_registering);

    private TimeSpan Now => _options.Clock.Elapsed;

    /// <param name="visitEvery">How often to ask what it holds.</param>
    /// <param name="epoch">The node's current epoch, once it is sure of it.</param>
    /// <param name="leaving">Whether to take the node's descriptors back instead of sending them.</param>
    public void Step(TimeSpan visitEvery, EpochSpan? epoch, bool leaving)
    {
        // A link that has ended is dialled again soon, because an authority that restarts has forgotten every descriptor.
        if (!_fetcher.IsBusy && !(Now - _lastVisit < (IsReachable || visitEvery < Reconnect ? visitEvery : Reconnect)))
        {
            _lastVisit = Now;
            _fetcher.Visit();
        }

        if (_registering || !IsReachable || epoch is not { } own || (!leaving && _descriptors.Fault is not null))
        {
            return;
        }

        EpochSpan theirs = EpochSpan.At(Terms!.TimeAt(Now), own.Length);
        (int, ulong, bool) news = (_descriptors.Revision, theirs.Number, leaving);
        if (news == _sent && Now < _registerAt)
        {
            return;
        }

        (_sent, _registering) = (news, true);
        if (leaving)
        {
            _channel.Request(new DirectoryRequest { Leave = true }, response => Finish(response?.Receipt?.Verdict, TimeSpan.FromDays(1)));
        }
        else if (Terms.EpochLength != own.Length || (Terms.TimeAt(Now) - _options.Clock.UtcNow).Duration() > own.Length / 2)
        {
            Finish(RegistrationVerdict.OtherTerms, Refused);
        }
        else
        {
            Register([.. new[] { theirs, theirs.Next }.Select(span => _descriptors.For(span, Terms.Profile)).OfType<ByteString>()], own.Freshness / 5);
        }
    }

    public void Close() => _channel.Close();

    private Terms? ReadTerms(DirectoryIndex index) =>
        EpochSpan.IsLength(new TimeSpan(index.EpochLength)) && Enum.IsDefined((PacketProfile)index.Profile)
        && index.Time is > 0 and < TimeSpan.TicksPerDay * 365 * 7000
            ? new Terms(DateTimeOffset.UnixEpoch.AddTicks(index.Time), Now, new TimeSpan(index.EpochLength), (PacketProfile)index.Profile)
            : null;

    /// <param name="descriptors">Sent one after the other.</param>
    /// <param name="every">When to send them again, to show that the node is alive.</param>
    /// <param name="uploads">The windows of chunks sent so far. An authority that asks for ever is given up on.</param>
    private void Register(ByteString[] descriptors, TimeSpan every, int uploads = 0)
    {
        if (descriptors.Length == 0)
        {
            Finish(null, Refused);
            return;
        }

        _channel.Request(new DirectoryRequest { Register = descriptors[0] }, response =>
        {
            RegistrationVerdict? verdict = response?.Receipt?.Verdict;
            if (verdict == RegistrationVerdict.Accepted && descriptors.Length > 1)
            {
                Register(descriptors[1..], every, uploads);
            }
            else if (verdict == RegistrationVerdict.NeedsTokenizer && Upload(response!.Receipt.Missing, uploads))
            {
                Register(descriptors, every, uploads + 1);
            }
            else
            {
                Finish(verdict, verdict == RegistrationVerdict.Accepted ? every : verdict is null ? Reconnect : Refused);
            }
        });
    }

    private bool Upload(BlobChunk? missing, int uploads)
    {
        const int windowSize = DirectoryFrames.Window * DirectoryFrames.ChunkSize;
        if (uploads > 2 * DirectoryLimits.TokenizerBytesPerNode / windowSize
            || missing is null || _descriptors.Tokenizer(DirectoryCodec.DigestOrZero(missing.Digest)) is not { } tokenizer)
        {
            return false;
        }

        for (int sent = 0; sent < windowSize; sent += DirectoryFrames.ChunkSize)
        {
            if (DirectoryFrames.Chunk(tokenizer.Wrap(), missing.Offset + sent) is { } chunk)
            {
                chunk.Digest = missing.Digest;
                _channel.Request(new DirectoryRequest { Upload = chunk }, _ => { });
            }
        }

        return true;
    }

    private void Finish(RegistrationVerdict? verdict, TimeSpan again)
    {
        (Verdict, _registering, _registerAt) = (verdict, false, verdict is null && LinkFault is not null ? Now : Now + again);
        _progress();
    }
}
