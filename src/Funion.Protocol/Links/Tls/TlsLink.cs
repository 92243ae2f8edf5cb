using System.Net.Security;
using System.Net.Sockets;
using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>
/// Fixed-size frames over an authenticated stream. Each frame is one write, so that it has one size on the wire too.
/// <see cref="RunAsync"/> owns the stream and makes every call to the handler.
/// </summary>
internal sealed class TlsLink(Socket socket, SslStream stream, LinkHello hello, Id32 peerPin, LinkLimits limits) : ILink
{
    /// <summary>A link that always has more to do gives up its thread after this many reads or writes.</summary>
    private const int CallsPerTurn = 32;

    private readonly int _capacity = limits.QueueFrames(hello);
    private readonly Queue<byte[]> _queue = new();
    private bool _writing;
    private Timer? _linger;
    private volatile string? _reason;

    public LinkHello Hello => hello;

    public Id32 PeerPin => peerPin;

    public bool Send(byte[] frame)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(frame.Length, hello.FrameSize);
        lock (_queue)
        {
            if (_reason is not null || _queue.Count >= _capacity)
            {
                FramePool.Return(frame);
                return false;
            }

            if (_writing)
            {
                _queue.Enqueue(frame);
                return true;
            }

            _writing = true;
        }

        _ = WriteAsync(frame);
        return true;
    }

    public void Close()
    {
        lock (_queue)
        {
            if (_reason is not null)
            {
                return;
            }

            _reason = "closed";
            _linger = new Timer(_ => Abort("closed"), null, limits.Linger, Timeout.InfiniteTimeSpan);
            if (_writing)
            {
                return;
            }

            _writing = true;
        }

        _ = WriteAsync(null);
    }

    /// <summary>Serves the link until it ends. Without a handler, it is refused.</summary>
    public async Task RunAsync(ILinkHandler? handler)
    {
        bool opened = false;
        try
        {
            opened = handler?.Opened(this) == true;
            if (opened)
            {
                Abort(await ReadAsync(handler!).ConfigureAwait(false));
            }
        }
        catch (Exception error)
        {
            Abort(LinkFailure.Describe(error));
        }

        // Leaves the thread, which may be inside a call that aborted the link.
        await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        Abort("refused");
        await stream.DisposeAsync().ConfigureAwait(false);
        if (opened)
        {
            handler!.Closed(this, _reason!);
        }
    }

    private async Task<string> ReadAsync(ILinkHandler handler)
    {
        for (int unbroken = 0; ;)
        {
            byte[] frame = FramePool.Rent(hello.FrameSize);
            for (int filled = 0; filled < frame.Length;)
            {
                if (++unbroken % CallsPerTurn == 0)
                {
                    await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
                }

                ValueTask<int> reading = stream.ReadAsync(frame.AsMemory(filled));
                unbroken = reading.IsCompleted ? unbroken : 0;
                int count = await reading.ConfigureAwait(false);
                if (count == 0)
                {
                    FramePool.Return(frame);
                    return filled == 0 ? "closed by the peer" : "cut off inside a frame";
                }

                filled += count;
            }

            // A closed link reads on until the peer ends it: unread bytes would reset the connection, and lose its last frames.
            if (_reason is null)
            {
                handler.Received(this, frame);
            }
            else
            {
                FramePool.Return(frame);
            }
        }
    }

    /// <summary>
    /// The one writer. The first frame goes out on the sender's thread, since waking another costs more than the write;
    /// whatever queued up meanwhile goes out on the pool.
    /// </summary>
    private async Task WriteAsync(byte[]? frame)
    {
        try
        {
            for (int written = 0; frame is not null; written++)
            {
                if (written % CallsPerTurn == 1)
                {
                    await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
                }

                await stream.WriteAsync(frame).AsTask().WaitAsync(limits.Stall).ConfigureAwait(false);
                FramePool.Return(frame);
                lock (_queue)
                {
                    if (!_queue.TryDequeue(out frame) && _reason is null)
                    {
                        _writing = false;
                        return;
                    }
                }
            }

            await stream.ShutdownAsync().ConfigureAwait(false);
        }
        catch (Exception error)
        {
            Abort(LinkFailure.Describe(error));
        }
    }

    private void Abort(string reason)
    {
        lock (_queue)
        {
            _reason ??= reason;
            _linger?.Dispose();
            while (_queue.TryDequeue(out byte[]? frame))
            {
                FramePool.Return(frame);
            }
        }

        socket.Dispose();
    }
}
