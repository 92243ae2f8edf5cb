using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// Asks one other authority where it stands, and for what it holds. Nothing is pushed, so a restart on either side loses
/// nothing, and a dishonest peer can make no more work than this loop asks for.
/// </summary>
internal sealed class AuthorityPeer
{
    private static readonly TimeSpan InRound = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan Awaiting = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan AtRest = TimeSpan.FromSeconds(30);

    private readonly int _member;
    private readonly IClock _clock;
    private readonly DirectoryChannel _channel;
    private readonly DirectoryFetcher _fetcher;
    private readonly Action _progress;
    private TimeSpan? _lastVisit;
    private TimeSpan? _lastPoll;
    private bool _polling;

    public AuthorityPeer(int member, DirectoryChannel channel, DirectoryShelf shelf, IClock clock, Action progress)
    {
        (_member, _channel, _clock, _progress) = (member, channel, clock, progress);
        _fetcher = new DirectoryFetcher(channel, shelf, progress);
    }

    public void Step(Agreement? agreement)
    {
        TimeSpan now = _clock.Elapsed;
        if (!_fetcher.IsBusy && !(now - _lastVisit < (agreement is null ? AtRest : Awaiting)))
        {
            _lastVisit = now;
            _fetcher.Visit();
        }

        if (agreement is not null && !_polling && !(now - _lastPoll < (agreement.HasVoted ? InRound : Awaiting)))
        {
            (_lastPoll, _polling) = (now, true);
            _channel.Request(new DirectoryRequest { Standing = agreement.Epoch.ToWire() }, response =>
            {
                if (response?.Standing is { } standing)
                {
                    agreement.Hear(_member, standing);
                }

                FetchPapers(agreement, new Queue<Id32>(response?.Standing is null ? [] : agreement.Missing(_member)));
            });
        }
    }

    public void Close() => _channel.Close();

    private void FetchPapers(Agreement agreement, Queue<Id32> missing)
    {
        while (missing.TryDequeue(out Id32 digest) && _channel.Fault is null)
        {
            if (agreement.Paper(digest) is null)
            {
                BlobDownload.Start(_channel, digest, DirectoryLimits.DocumentSize, paper =>
                {
                    if (paper is not null)
                    {
                        agreement.Supply(paper.Wrap());
                    }

                    FetchPapers(agreement, missing);
                });
                return;
            }
        }

        _polling = false;
        _progress();
    }
}
