using System.Collections.Concurrent;

namespace Funion.Crypto;

internal sealed class CipherSuite : ICipherSuite
{
    /// <summary>A gateway, three mix layers and a service.</summary>
    private const int Hops = 5;

    private readonly ConcurrentDictionary<(PacketProfile, int), ISphinx> _formats = new();

    private CipherSuite()
    {
    }

    public static ICipherSuite Real { get; } = new CipherSuite();

    public IKem Kem => XWing.Instance;

    public ISphinx Sphinx(PacketProfile profile, int userPayload) => _formats.GetOrAdd((profile, userPayload), Create);

    private static ISphinx Create((PacketProfile Profile, int UserPayload) format) => format.Profile switch
    {
        PacketProfile.X25519 => new SphinxFormat(new SphinxGeometry(Hops, format.UserPayload), new X25519Agreement(), Aez.Fastest),
        PacketProfile.PostQuantum => new SphinxFormat(
            new SphinxGeometry(Hops, format.UserPayload, KemCiphertext: XWing.Instance.CiphertextSize),
            new KemAgreement(XWing.Instance),
            Aez.Fastest),
        _ => throw new ArgumentOutOfRangeException(nameof(format), "There is no such packet profile."),
    };
}
