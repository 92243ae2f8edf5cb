using System.Threading.Channels;
using Funion.Protocol;

namespace Funion.Network.Tests;

/// <summary>A handler whose calls a test can wait for.</summary>
internal sealed class LinkProbe(Func<ILink, bool> admit = null, Action<byte[]> onFrame = null) : ILinkHandler
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly Channel<ILink> _opened = Channel.CreateUnbounded<ILink>();
    private readonly Channel<byte[]> _frames = Channel.CreateUnbounded<byte[]>();
    private readonly Channel<(ILink, string)> _closed = Channel.CreateUnbounded<(ILink, string)>();

    /// <summary>Calls that the test has not yet taken.</summary>
    public int Unheard => _opened.Reader.Count + _frames.Reader.Count + _closed.Reader.Count;

    public Task<ILink> NextOpened() => Next(_opened);

    public Task<byte[]> NextFrame() => Next(_frames);

    public Task<(ILink Link, string Reason)> NextClosed() => Next(_closed);

    public bool Opened(ILink link) => admit?.Invoke(link) != false && _opened.Writer.TryWrite(link);

    public void Received(ILink link, byte[] frame)
    {
        onFrame?.Invoke(frame);
        _frames.Writer.TryWrite(frame);
    }

    public void Closed(ILink link, string reason) => _closed.Writer.TryWrite((link, reason));

    private static Task<T> Next<T>(Channel<T> channel) => channel.Reader.ReadAsync().AsTask().WaitAsync(Patience);
}
