using System.Net.Sockets;
using System.Text;
using System.Text.Json;

namespace Funion.Node;

/// <summary>Both ends of a node's administration socket: a Unix socket, in a folder that only the node's user can enter.</summary>
internal sealed class AdminSocket : IAsyncDisposable
{
    private const int MaxRequestBytes = 4096;
    private const int MaxConnections = 16;
    private const int MaxPathBytes = 100;

    private static readonly TimeSpan RequestTime = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ReplyTime = TimeSpan.FromSeconds(30);

    private readonly Socket _listener = NewSocket();
    private readonly CancellationTokenSource _closing = new();
    private readonly string _path;
    private readonly Func<AdminRequest, Task<object>> _answer;
    private readonly Task _serving;

    /// <summary>The caller holds the folder's lock, so a socket that is there was left by a process that died.</summary>
    public AdminSocket(string path, Func<AdminRequest, Task<object>> answer)
    {
        (_path, _answer) = (path, answer);
        File.Delete(path);
        Reach(path, _listener.Bind);
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(path, PrivateFiles.OwnerOnly);
        }

        _listener.Listen(MaxConnections);
        _serving = Task.WhenAll(Enumerable.Range(0, MaxConnections).Select(_ => ServeAsync()));
    }

    /// <exception cref="FunionException"><see cref="FunionError.Unavailable"/> if the node is not there to answer.</exception>
    public static async Task<T> AskAsync<T>(NodeSettings node, AdminRequest request, CancellationToken cancellation)
    {
        using Socket socket = NewSocket();
        using CancellationTokenSource patience = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        patience.CancelAfter(ReplyTime);
        try
        {
            socket.SendTimeout = (int)RequestTime.TotalMilliseconds;
            Reach(node.Data.AdminSocket, socket.Connect);
            using NetworkStream stream = new(socket);
            await JsonSerializer.SerializeAsync(stream, request, AdminJson.Options, patience.Token);
            socket.Shutdown(SocketShutdown.Send);
            AdminReply? reply = await JsonSerializer.DeserializeAsync<AdminReply>(stream, AdminJson.Options, patience.Token);
            return reply?.Result is { } result
                ? result.Deserialize<T>(AdminJson.Options)!
                : throw new FunionException(FunionError.InvalidInput, reply?.Error ?? $"{node.Name} gave an empty reply. See its log.");
        }
        catch (Exception error) when (error is SocketException or IOException or JsonException or OperationCanceledException)
        {
            cancellation.ThrowIfCancellationRequested();
            string why = error is SocketException { SocketErrorCode: SocketError.AccessDenied } ? "belongs to another user. Run this as that user"
                : node.Data.RunningPid() is { } pid ? $"runs as process {pid}, but does not answer. Try again, or see its log"
                : $"is not running. Start it with 'funion run {node.File}'";
            throw new FunionException(FunionError.Unavailable, $"{node.Name} {why}.", error);
        }
    }

    /// <summary>Lets the replies that are under way go out.</summary>
    public async ValueTask DisposeAsync()
    {
        await _closing.CancelAsync();
        await _serving;
        _listener.Dispose();
        File.Delete(_path);
    }

    private static Socket NewSocket() => new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);

    /// <summary>A socket's path has a short limit, so a deep one is reached through a link that lasts for the call.</summary>
    private static void Reach(string path, Action<UnixDomainSocketEndPoint> use)
    {
        if (Encoding.UTF8.GetByteCount(path) <= MaxPathBytes)
        {
            use(new(path));
            return;
        }

        DirectoryInfo near = Directory.CreateTempSubdirectory("funion-");
        FileSystemInfo link = Directory.CreateSymbolicLink(Path.Combine(near.FullName, "data"), Path.GetDirectoryName(path)!);
        try
        {
            use(new(Path.Combine(link.FullName, Path.GetFileName(path))));
        }
        finally
        {
            link.Delete();
            near.Delete();
        }
    }

    private async Task ServeAsync()
    {
        byte[] request = new byte[MaxRequestBytes];
        while (!_closing.IsCancellationRequested)
        {
            try
            {
                using NetworkStream stream = new(await _listener.AcceptAsync(_closing.Token), ownsSocket: true);
                using CancellationTokenSource reading = new(RequestTime);
                int length = await stream.ReadAtLeastAsync(request, request.Length, throwOnEndOfStream: false, reading.Token);
                AdminReply reply = await AnswerAsync(request.AsMemory(0, length));
                using CancellationTokenSource writing = new(RequestTime);
                await JsonSerializer.SerializeAsync(stream, reply, AdminJson.Options, writing.Token);
            }
            catch (Exception error) when (error is SocketException or IOException or OperationCanceledException)
            {
                // The caller went away, or the process is out of file handles: pause, so that the latter does not spin.
                await Task.Delay(100, _closing.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    private async Task<AdminReply> AnswerAsync(ReadOnlyMemory<byte> bytes)
    {
        const string Unknown = "The node does not know this request. Use the funion of the version that it runs.";
        try
        {
            return JsonSerializer.Deserialize<AdminRequest>(bytes.Span, AdminJson.Options) is { Version: AdminRequest.CurrentVersion } request
                ? new(JsonSerializer.SerializeToElement(await _answer(request).WaitAsync(ReplyTime), AdminJson.Options), null)
                : new(null, Unknown);
        }
        catch (Exception error)
        {
            return new(null, error is JsonException ? Unknown : error.Message);
        }
    }
}
