using System.Buffers.Binary;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Funion.Crypto;

namespace Funion.Protocol;

/// <summary>Turns a connection into a link: mutual TLS 1.3, then the dialler's hello (version, kind, frame size, token).</summary>
internal static class TlsHandshake
{
    public const int HelloSize = 2 + sizeof(int) + Id32.Size;
    private const byte Version = 1;
    private const int LinuxTcpUserTimeout = 18;

    public static async Task<TlsLink> DialAsync(
        Socket socket, LinkKey key, Id32 pin, LinkHello hello, LinkLimits limits, CancellationToken deadline)
    {
        SslStream stream = Wrap(socket);
        bool otherKey = false;
        try
        {
            // No server name is sent. A resumed session would link two connections, and skip the pin.
            await stream.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions
                {
                    TargetHost = "",
                    EnabledSslProtocols = SslProtocols.Tls13,
                    AllowTlsResume = false,
                    AllowRenegotiation = false,
                    ClientCertificateContext = key.Certificate,
                    CertificateChainPolicy = Offline(),
                    RemoteCertificateValidationCallback = (_, shown, _, _) =>
                        !(otherKey = shown is not X509Certificate2 certificate || LinkKey.PinOf(certificate) != pin),
                },
                deadline).ConfigureAwait(false);
            await stream.WriteAsync(Encode(hello), deadline).ConfigureAwait(false);
            return new TlsLink(socket, stream, hello, pin, limits);
        }
        catch (Exception error)
        {
            await stream.DisposeAsync().ConfigureAwait(false);
            if (otherKey)
            {
                throw new InvalidDataException("the peer showed another key", error);
            }

            throw;
        }
    }

    public static async Task<TlsLink> AcceptAsync(Socket socket, LinkKey key, LinkLimits limits, CancellationToken deadline)
    {
        SslStream stream = Wrap(socket);
        try
        {
            // Any key will do here: the handler decides by its pin.
            await stream.AuthenticateAsServerAsync(
                new SslServerAuthenticationOptions
                {
                    EnabledSslProtocols = SslProtocols.Tls13,
                    AllowTlsResume = false,
                    AllowRenegotiation = false,
                    ServerCertificateContext = key.Certificate,
                    ClientCertificateRequired = true,
                    CertificateChainPolicy = Offline(),
                    RemoteCertificateValidationCallback = (_, shown, _, _) => shown is X509Certificate2,
                },
                deadline).ConfigureAwait(false);
            byte[] hello = new byte[HelloSize];
            await stream.ReadExactlyAsync(hello, deadline).ConfigureAwait(false);
            return new TlsLink(socket, stream, Decode(hello), LinkKey.PinOf((X509Certificate2)stream.RemoteCertificate!), limits);
        }
        catch
        {
            await stream.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    public static byte[] Encode(LinkHello hello)
    {
        byte[] bytes = new byte[HelloSize];
        (bytes[0], bytes[1]) = (Version, (byte)hello.Kind);
        BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(2), hello.FrameSize);
        hello.Token.CopyTo(bytes.AsSpan(^Id32.Size));
        return bytes;
    }

    public static LinkHello Decode(ReadOnlySpan<byte> bytes)
    {
        LinkHello hello = new((LinkKind)bytes[1], BinaryPrimitives.ReadInt32BigEndian(bytes[2..]), Id32.From(bytes[^Id32.Size..]));
        return bytes[0] == Version && hello.FrameSize is > 0 and <= LinkLimits.MaxFrameSize
            ? hello
            : throw new InvalidDataException("the hello is not valid");
    }

    /// <summary>A peer's certificate may name addresses for its issuer and revocation list. Neither is ever fetched.</summary>
    private static X509ChainPolicy Offline() => new()
    {
        TrustMode = X509ChainTrustMode.CustomRootTrust,
        RevocationMode = X509RevocationMode.NoCheck,
        DisableCertificateDownloads = true,
    };

    private static SslStream Wrap(Socket socket)
    {
        socket.NoDelay = true;

        // The kernel gives up on a peer that vanished after 25 s, so an idle link needs no timer.
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 10);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 5);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 3);
        if (OperatingSystem.IsLinux())
        {
            socket.SetRawSocketOption((int)ProtocolType.Tcp, LinuxTcpUserTimeout, BitConverter.GetBytes(25_000));
        }

        return new SslStream(new NetworkStream(socket, ownsSocket: true));
    }
}
