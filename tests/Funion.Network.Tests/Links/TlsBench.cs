using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Network.Tests;

/// <summary>A listening node and a client on loopback, and ways to call the node without the transport's good manners.</summary>
internal sealed class TlsBench : IDisposable
{
    public const int FrameSize = 31_082;
    public static readonly LinkHello Hello = new(LinkKind.Mix, FrameSize, new Id32(1, 2));

    private readonly List<IDisposable> _owned = [];

    public TlsBench(LinkLimits limits = null, LinkProbe heard = null)
    {
        Heard = heard ?? new LinkProbe();
        Node = Own(TlsTransport.ForNode(Key, new IPEndPoint(IPAddress.Loopback, 0), limits));
        Client = Own(TlsTransport.ForClient());
        Acceptance = Node.Accept(LinkKind.Mix, Heard);
    }

    public LinkKey Key { get; } = LinkKey.Create();

    public TlsTransport Node { get; }

    public TlsTransport Client { get; }

    public IDisposable Acceptance { get; }

    /// <summary>What the node hears.</summary>
    public LinkProbe Heard { get; }

    public PeerAddress Address => new(Node.LocalEndPoint.ToString(), Key.Pin);

    public static byte[] Frame(int number)
    {
        var frame = new byte[FrameSize];
        new Random(number).NextBytes(frame);
        return frame;
    }

    /// <summary>Waits until the other side ends the connection, and returns how many bytes it sent first.</summary>
    public static async Task<int> Ended(Stream stream)
    {
        using var patience = new CancellationTokenSource(LinkProbe.Patience);
        using var sent = new MemoryStream();
        var error = await Record.ExceptionAsync(() => stream.CopyToAsync(sent, patience.Token));
        Assert.True(error is null or IOException, $"The connection did not end: {error}");
        return (int)sent.Length;
    }

    public T Own<T>(T thing) where T : IDisposable
    {
        _owned.Add(thing);
        return thing;
    }

    public LinkProbe Dial(PeerAddress peer = null, LinkHello? hello = null, ITransport from = null)
    {
        var probe = new LinkProbe();
        (from ?? Client).Dial(peer ?? Address, hello ?? Hello, probe);
        return probe;
    }

    public async Task<NetworkStream> Connect()
    {
        var client = Own(new TcpClient());
        await client.ConnectAsync(Node.LocalEndPoint);
        return client.GetStream();
    }

    public async Task<SslStream> Handshake(SslProtocols version = SslProtocols.Tls13, bool showKey = true)
    {
        var stream = Own(new SslStream(await Connect()));
        await stream.AuthenticateAsClientAsync(new SslClientAuthenticationOptions
        {
            TargetHost = "",
            EnabledSslProtocols = version,
            ClientCertificateContext = showKey ? LinkKey.Create().Certificate : null,
            CertificateChainPolicy = new() { TrustMode = System.Security.Cryptography.X509Certificates.X509ChainTrustMode.CustomRootTrust },
            RemoteCertificateValidationCallback = (_, shown, _, _) => shown is not null,
        });
        return stream;
    }

    /// <summary>A link whose far end is the test's to drive, and the node's end of it.</summary>
    public async Task<(SslStream Far, ILink Near)> OpenRaw()
    {
        var stream = await Handshake();
        await stream.WriteAsync(TlsHandshake.Encode(Hello));
        return (stream, await Heard.NextOpened());
    }

    /// <summary>Fails unless a new, well-behaved client is served.</summary>
    public async Task AssertServes()
    {
        var client = Dial();
        await client.NextOpened();
        Assert.True((await Heard.NextOpened()).Send(Frame(7)));
        Assert.Equal(Frame(7), await client.NextFrame());
    }

    public void Dispose() => _owned.ForEach(thing => thing.Dispose());
}
