using System.Security.Cryptography;
using System.Text.Json;

namespace Funion.Crypto.Tests;

/// <summary>
/// One published Sphinx case. It omits the sender's randomness, so this recovers each hop's α and keys, and the padding,
/// with the nodes' private keys, and plays them back to the real builder.
/// </summary>
internal sealed class PublishedSphinx : IHopAgreement
{
    private readonly IHopAgreement _agreement;

    public PublishedSphinx(JsonElement vector, bool kem)
    {
        (Payload, Surb, SurbKeys) = (vector.Hex("Payload"), vector.Hex("Surb"), vector.Hex("SurbKeys"));
        Packets = vector.HexList("Packets")[..^1];
        _agreement = kem ? new KemAgreement(new TestKem()) : new X25519Agreement();
        Geometry = new SphinxGeometry(5, Payload.Length, HasSurbSlot: false, KemCiphertext: kem ? X25519.Size : 0);
        Keys = [.. vector.List("Nodes").Select(node => _agreement.DeriveKeyPair(node.Hex("PrivateKey")))];
        Path = [.. vector.List("Path").Select(hop => new PathHop(Id32.From(hop.Hex("ID")), hop.Hex("PublicKey"), Commands(hop)))];
    }

    public SphinxGeometry Geometry { get; }

    public KeyPair[] Keys { get; }

    public PathHop[] Path { get; }

    /// <summary>As it arrives at each hop.</summary>
    public byte[][] Packets { get; }

    public byte[] Payload { get; }

    public byte[] Surb { get; }

    public byte[] SurbKeys { get; }

    /// <summary>What the sender drew after its keys: the padding, then a SURB's own key.</summary>
    public IRandom Randomness()
    {
        var keys = new HopKeys(new byte[HopKeys.Size]);
        Recover(Path.Length - 1, keys);
        var routing = new byte[Geometry.RoutingSize];
        keys.HeaderStream(routing);
        SecretBytes.Xor(routing, Packets[^1].AsSpan(SphinxGeometry.VersionSize + Geometry.AlphaSize));
        var padding = routing.AsSpan(Geometry.BlockSize, (Geometry.MaxHops - Path.Length) * Geometry.BlockSize);
        return new Playback(new MemoryStream([.. padding, .. Surb.TakeLast(SphinxGeometry.PayloadKeySize)]));
    }

    public void Agree(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> alphas, Span<byte> pathKeys)
    {
        for (var hop = 0; hop < path.Length; hop++)
        {
            Alpha(hop).CopyTo(alphas[(hop * Geometry.AlphaSize)..]);
            Recover(hop, new HopKeys(pathKeys, hop));
        }
    }

    public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => _agreement.DeriveKeyPair(seed);

    public bool TryRecover(Secret privateKey, ReadOnlySpan<byte> alpha, HopKeys keys) => _agreement.TryRecover(privateKey, alpha, keys);

    public void Advance(Span<byte> alpha, HopKeys keys, ReadOnlySpan<byte> carried) => _agreement.Advance(alpha, keys, carried);

    private static HopCommands Commands(JsonElement hop)
    {
        Assert.True(RoutingCommands.TryRead([.. hop.HexList("Commands").SelectMany(command => command)], out var commands, out _));
        return commands;
    }

    private Span<byte> Alpha(int hop) => Packets[hop].AsSpan(SphinxGeometry.VersionSize, Geometry.AlphaSize);

    private void Recover(int hop, HopKeys keys) => Assert.True(TryRecover(Keys[hop].Private, Alpha(hop), keys));

    private sealed class Playback(MemoryStream bytes) : IRandom
    {
        public void Fill(Span<byte> destination) => bytes.ReadExactly(destination);
    }

    /// <summary>The KEM of the published case: hashed X25519. Only its receiving side is needed.</summary>
    private sealed class TestKem : IKem
    {
        public int PublicKeySize => X25519.Size;

        public int CiphertextSize => X25519.Size;

        public KeyPair DeriveKeyPair(ReadOnlySpan<byte> seed) => new X25519Agreement().DeriveKeyPair(seed);

        public void Encapsulate(ReadOnlySpan<byte> publicKey, IRandom random, Span<byte> ciphertext, Span<byte> sharedSecret) =>
            throw new NotSupportedException();

        public bool TryDecapsulate(Secret privateKey, ReadOnlySpan<byte> ciphertext, Span<byte> sharedSecret)
        {
            byte[] length = [0, 0, 0, 32], product = new byte[32], publicKey = DeriveKeyPair(privateKey.Span).Public;
            var agreed = X25519.TryMultiply(privateKey.Span, ciphertext, product);
            SHA256.HashData(
                [.. "kemadapter-sha256-v1"u8, .. length, .. product, .. length, .. publicKey, .. length, .. ciphertext], sharedSecret);
            return agreed;
        }
    }
}
