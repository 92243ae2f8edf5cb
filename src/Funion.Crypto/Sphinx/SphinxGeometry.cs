namespace Funion.Crypto;

/// <summary>Every size of a packet, derived from the few that a network chooses.</summary>
/// <param name="MaxHops">The longest path that a header holds.</param>
/// <param name="UserPayload">Bytes of user data in a forward packet.</param>
/// <param name="HasSurbSlot">Whether a forward packet has room for a SURB.</param>
/// <param name="KemCiphertext">The size of a KEM ciphertext, or 0 for the X25519 format.</param>
internal sealed record SphinxGeometry(int MaxHops, int UserPayload, bool HasSurbSlot = true, int KemCiphertext = 0)
{
    public const int VersionSize = 2;
    public const int MacSize = 32;
    public const int TagSize = 32;
    public const int CommandsSize = 82;
    public const int PayloadKeySize = 48 + 16;
    public const int SurbFlagsSize = 2;

    public int AlphaSize => KemCiphertext == 0 ? 32 : KemCiphertext;

    public int BlockSize => CommandsSize + KemCiphertext;

    public int RoutingSize => MaxHops * BlockSize;

    public int HeaderSize => VersionSize + AlphaSize + RoutingSize + MacSize;

    public int SurbSize => HeaderSize + Id32.Size + PayloadKeySize;

    public int ForwardPayload => UserPayload + (HasSurbSlot ? SurbFlagsSize + SurbSize : 0);

    public int BodySize => TagSize + ForwardPayload;

    public int PacketSize => HeaderSize + BodySize;

    /// <summary>Where the SURB lies in a packet that its last hop has unwrapped.</summary>
    public Range Surb => new(HeaderSize + TagSize + SurbFlagsSize, PacketSize - UserPayload);

    /// <summary>Where the user data lies in a packet that its last hop has unwrapped.</summary>
    public Range UserData => new(PacketSize - UserPayload, PacketSize);
}
