using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using Funion.Protocol;
using static Funion.Network.Tests.TlsBench;

namespace Funion.Network.Tests;

/// <summary>Peers that are old, wrong, silent, slow or greedy.</summary>
public sealed class UnrulyPeerTests
{
    private static readonly TimeSpan Never = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan Soon = TimeSpan.FromMilliseconds(300);

    [Fact]
    public async Task A_dialler_that_offers_only_TLS_12_is_refused()
    {
        using var bench = new TlsBench();
        var error = await Record.ExceptionAsync(() => bench.Handshake(SslProtocols.Tls12));

        Assert.True(error is AuthenticationException or IOException, error?.ToString());
        await bench.AssertServes();
    }

    [Fact]
    public async Task A_listener_that_offers_only_TLS_12_is_refused()
    {
        using var bench = new TlsBench();
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        var dialler = bench.Dial(new PeerAddress(listener.LocalEndpoint.ToString(), bench.Key.Pin));
        using (var stream = new SslStream((await listener.AcceptTcpClientAsync()).GetStream()))
        {
            await Assert.ThrowsAsync<AuthenticationException>(() => stream.AuthenticateAsServerAsync(
                new SslServerAuthenticationOptions
                {
                    EnabledSslProtocols = SslProtocols.Tls12,
                    ServerCertificateContext = bench.Key.Certificate,
                }));
        }

        Assert.Null((await dialler.NextClosed()).Link);
    }

    [Fact]
    public async Task A_dialler_without_a_key_is_refused()
    {
        using var bench = new TlsBench();
        var stream = await bench.Handshake(showKey: false);
        await Record.ExceptionAsync(() => stream.WriteAsync(TlsHandshake.Encode(Hello)).AsTask());

        await Ended(stream);
        Assert.Equal(0, bench.Heard.Unheard);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(1, -1)]
    [InlineData(1, LinkLimits.MaxFrameSize + 1)]
    [InlineData(2, FrameSize)]
    public async Task A_hello_of_another_version_or_an_impossible_frame_size_is_refused(byte version, int size)
    {
        using var bench = new TlsBench();
        var stream = await bench.Handshake();
        await stream.WriteAsync((byte[])[version, .. TlsHandshake.Encode(Hello with { FrameSize = size })[1..]]);

        await Ended(stream);
        Assert.Equal(0, bench.Heard.Unheard);
    }

    [Fact]
    public async Task A_frame_of_the_wrong_size_is_neither_sent_nor_delivered()
    {
        using var bench = new TlsBench();
        var (far, near) = await bench.OpenRaw();
        Assert.Throws<ArgumentOutOfRangeException>(() => near.Send(new byte[FrameSize - 1]));
        Assert.Throws<ArgumentOutOfRangeException>(() => near.Send(new byte[FrameSize + 1]));
        await far.WriteAsync(new byte[FrameSize - 1]);
        await far.ShutdownAsync();

        Assert.Equal("cut off inside a frame", (await bench.Heard.NextClosed()).Reason);
        Assert.Equal((0, 0), (await Ended(far), bench.Heard.Unheard));
    }

    [Fact]
    public async Task A_silent_dialler_is_dropped_after_the_handshake_limit()
    {
        using var bench = new TlsBench(new LinkLimits { Handshake = Soon });
        Assert.Equal(0, await Ended(await bench.Connect()));
    }

    [Fact]
    public async Task A_silent_listener_fails_the_dial_after_the_handshake_limit()
    {
        using var bench = new TlsBench(new LinkLimits { Handshake = Soon });
        using var silent = new TcpListener(IPAddress.Loopback, 0);
        silent.Start();
        var dialler = bench.Dial(bench.Address with { Address = silent.LocalEndpoint.ToString() }, from: bench.Node);

        Assert.Equal((null, "timed out"), await dialler.NextClosed());
    }

    [Fact]
    public async Task Silent_diallers_that_fill_the_handshake_table_keep_nobody_out()
    {
        using var bench = new TlsBench(new LinkLimits { Handshakes = 4, Handshake = Never });
        var oldest = await bench.Connect();
        for (var i = 0; i < 20; i++)
        {
            await bench.Connect();
        }

        await Ended(oldest);
        await bench.AssertServes();
    }

    [Fact]
    public void The_address_with_the_most_handshakes_loses_one_and_a_v6_network_is_one_address()
    {
        var admissions = new Admissions(new LinkLimits { Handshakes = 3 });
        var connections = new[] { "192.0.2.1", "2001:db8::1", "2001:db8::2", "192.0.2.2" }.Select(address =>
        {
            var connection = new MemoryStream();
            admissions.BeginHandshake(Admissions.OriginOf(IPAddress.Parse(address)), connection);
            return connection;
        }).ToList();

        Assert.Equal([true, false, true, true], connections.Select(connection => connection.CanRead));
    }

    [Theory]
    [InlineData(1, 100)]
    [InlineData(100, 1)]
    public async Task Links_past_the_limit_are_refused_without_keeping_other_kinds_out(int perKind, int perAddress)
    {
        using var bench = new TlsBench(new LinkLimits { LinksPerKind = perKind, LinksPerAddress = perAddress });
        bench.Node.Accept(LinkKind.Client, bench.Heard);
        await bench.AssertServes();
        await bench.Dial().NextClosed();
        bench.Dial(hello: Hello with { Kind = LinkKind.Client });

        Assert.Equal(LinkKind.Client, (await bench.Heard.NextOpened()).Hello.Kind);
    }

    [Fact]
    public async Task A_peer_that_does_not_read_fills_only_its_own_queue_and_cannot_hold_a_closed_link()
    {
        using var bench = new TlsBench(new LinkLimits { QueueBytes = 8 * FrameSize, Stall = Never, Linger = Soon });
        var (_, near) = await bench.OpenRaw();

        Assert.Contains(false, Enumerable.Range(0, 5000).Select(_ => near.Send(new byte[FrameSize])));
        await bench.AssertServes();
        near.Close();
        Assert.Equal((near, "closed"), await bench.Heard.NextClosed());
    }

    [Fact]
    public async Task A_peer_that_takes_nothing_for_too_long_loses_its_link()
    {
        using var bench = new TlsBench(new LinkLimits { Stall = TimeSpan.FromSeconds(1), QueueBytes = 64 << 20 });
        var (_, near) = await bench.OpenRaw();

        Assert.Contains(false, Enumerable.Range(0, 5000).Select(_ => near.Send(new byte[FrameSize])));
        Assert.Equal((near, "timed out"), await bench.Heard.NextClosed());
    }

    [Fact]
    public async Task Peers_that_flood_or_stop_inside_a_frame_delay_nobody()
    {
        using var bench = new TlsBench();
        await (await bench.OpenRaw()).Far.WriteAsync(new byte[10]);
        var flooded = new Discard();
        bench.Node.Accept(LinkKind.Client, flooded);
        using var stop = new CancellationTokenSource(LinkProbe.Patience);
        var stream = await bench.Handshake();
        await stream.WriteAsync(TlsHandshake.Encode(Hello with { Kind = LinkKind.Client }));
        var flood = Task.Run(async () =>
        {
            for (var frame = Frame(0); !stop.IsCancellationRequested; await Task.Yield())
            {
                await stream.WriteAsync(frame);
            }
        });

        await flooded.Began.Task.WaitAsync(LinkProbe.Patience);
        await bench.AssertServes();
        Assert.False(flood.IsCompleted);
        await stop.CancelAsync();
        await flood;
    }

    private sealed class Discard : ILinkHandler
    {
        public TaskCompletionSource Began { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool Opened(ILink link) => true;

        public void Received(ILink link, byte[] frame)
        {
            FramePool.Return(frame);
            Began.TrySetResult();
        }

        public void Closed(ILink link, string reason) => Began.TrySetCanceled();
    }
}
