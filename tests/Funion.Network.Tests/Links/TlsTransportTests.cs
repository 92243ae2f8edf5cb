using System.Net;
using System.Security.Cryptography;
using Funion.Protocol;
using static Funion.Network.Tests.TlsBench;

namespace Funion.Network.Tests;

public sealed class TlsTransportTests
{
    private static readonly IPEndPoint AnyPort = new(IPAddress.Loopback, 0);

    [Fact]
    public async Task Two_nodes_learn_each_others_pins_and_exchange_frames_in_order()
    {
        using var bench = new TlsBench();
        var key = LinkKey.Create();
        var dialler = bench.Dial(from: bench.Own(TlsTransport.ForNode(key, AnyPort)));
        var (near, far) = (await dialler.NextOpened(), await bench.Heard.NextOpened());

        Assert.Equal((bench.Key.Pin, key.Pin, Hello), (near.PeerPin, far.PeerPin, far.Hello));
        Assert.All(Enumerable.Range(0, 100), i => Assert.True(near.Send(Frame(i)) && far.Send(Frame(1000 + i))));
        for (var i = 0; i < 100; i++)
        {
            Assert.Equal(Frame(i), await bench.Heard.NextFrame());
            Assert.Equal(Frame(1000 + i), await dialler.NextFrame());
        }
    }

    [Fact]
    public async Task A_client_shows_a_new_key_on_each_connection()
    {
        using var bench = new TlsBench();
        bench.Dial();
        var first = await bench.Heard.NextOpened();
        bench.Dial(bench.Address with { Address = $"localhost:{bench.Node.LocalEndPoint.Port}" });

        Assert.NotEqual(first.PeerPin, (await bench.Heard.NextOpened()).PeerPin);
    }

    [Fact]
    public async Task A_listener_with_another_key_is_refused_and_hears_no_hello()
    {
        using var bench = new TlsBench();
        var dialler = bench.Dial(bench.Address with { Pin = LinkKey.Create().Pin });

        Assert.Equal((null, "the peer showed another key"), await dialler.NextClosed());
        await bench.AssertServes();
        Assert.Equal(0, dialler.Unheard + bench.Heard.Unheard);
    }

    [Fact]
    public async Task A_dialler_with_another_key_is_refused_and_none_of_its_frames_arrive()
    {
        var known = LinkKey.Create();
        using var bench = new TlsBench(heard: new LinkProbe(link => link.PeerPin == known.Pin));
        var stranger = bench.Dial();
        (await stranger.NextOpened()).Send(Frame(1));
        await stranger.NextClosed();
        Assert.Equal(0, bench.Heard.Unheard);

        bench.Dial(from: bench.Own(TlsTransport.ForNode(known, AnyPort)));
        Assert.Equal(known.Pin, (await bench.Heard.NextOpened()).PeerPin);
    }

    [Fact]
    public async Task A_kind_without_a_handler_is_refused()
    {
        using var bench = new TlsBench();
        await bench.Dial(hello: Hello with { Kind = LinkKind.Storage }).NextClosed();
        bench.Acceptance.Dispose();
        await bench.Dial().NextClosed();

        Assert.Equal(0, bench.Heard.Unheard);
    }

    [Fact]
    public async Task Closing_delivers_what_was_queued_and_tells_each_side_once()
    {
        using var bench = new TlsBench();
        var dialler = bench.Dial(from: bench.Own(TlsTransport.ForClient(new LinkLimits { Linger = LinkProbe.Patience })));
        var (near, far) = (await dialler.NextOpened(), await bench.Heard.NextOpened());
        Assert.All(Enumerable.Range(0, 300), i => Assert.True(near.Send(Frame(i))));
        near.Close();
        near.Close();

        Assert.False(near.Send(Frame(0)));
        Assert.Equal((far, "closed by the peer"), await bench.Heard.NextClosed());
        Assert.Equal((near, "closed"), await dialler.NextClosed());
        Assert.Equal((300, 0), (bench.Heard.Unheard, dialler.Unheard));
    }

    [Fact]
    public async Task A_disposed_node_ends_its_links_and_its_port_is_free_at_once()
    {
        using var bench = new TlsBench();
        var dialler = bench.Dial();
        await bench.Heard.NextOpened();
        bench.Node.Dispose();
        using var again = TlsTransport.ForNode(bench.Key, bench.Node.LocalEndPoint);

        Assert.Equal("closed by the peer", (await dialler.NextClosed()).Reason);
    }

    [Fact]
    public async Task A_handler_that_throws_loses_its_link_and_its_message_is_not_passed_on()
    {
        using var bench = new TlsBench(heard: new LinkProbe(onFrame: _ => throw new InvalidDataException("private")));
        (await bench.Dial().NextOpened()).Send(Frame(1));

        Assert.Equal("failed with InvalidDataException", (await bench.Heard.NextClosed()).Reason);
    }

    [Theory]
    [InlineData("127.0.0.1")]
    [InlineData("127.0.0.1:65536")]
    [InlineData(":80")]
    public async Task An_address_without_a_host_and_port_fails_the_dial(string address)
    {
        using var bench = new TlsBench();
        Assert.Equal((null, "the address is not host:port"), await bench.Dial(bench.Address with { Address = address }).NextClosed());
    }

    [Fact]
    public void A_port_in_use_is_named()
    {
        using var bench = new TlsBench();
        var error = Assert.Throws<FunionException>(() => TlsTransport.ForNode(bench.Key, bench.Node.LocalEndPoint));

        Assert.Contains($"port {bench.Node.LocalEndPoint.Port} is in use", error.Message);
    }

    [Fact]
    public void A_key_keeps_its_pin_through_its_file_and_other_text_is_refused_by_name()
    {
        using var key = LinkKey.Create();
        Assert.Equal(key.Pin, LinkKey.FromPem(key.ToPem().ReplaceLineEndings("\r\n")).Pin);

        string[] others =
        [
            "",
            key.ToPem()[..100],
            ECDsa.Create(ECCurve.NamedCurves.nistP256).ExportSubjectPublicKeyInfoPem(),
            ECDsa.Create(ECCurve.NamedCurves.nistP384).ExportPkcs8PrivateKeyPem(),
        ];
        Assert.All(others, pem => Assert.StartsWith(
            "link.pem is not", Assert.Throws<FunionException>(() => LinkKey.FromPem(pem, "link.pem")).Message));
    }
}
