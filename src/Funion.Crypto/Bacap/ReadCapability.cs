namespace Funion.Crypto;

/// <summary>Finds and opens one box of a BACAP chain and all that follow it: the root public key and an index. It never changes.</summary>
internal sealed class ReadCapability : IDisposable
{
    public const int Size = Signing.PublicKeySize + BoxIndex.Size;

    private readonly Secret _bytes;

    private ReadCapability(Secret bytes) => _bytes = bytes;

    /// <exception cref="InvalidDataException">A wrong length, or a key that is no point of the curve's main group.</exception>
    public static ReadCapability Parse(ReadOnlySpan<byte> bytes) =>
        bytes.Length == Size && Sodium.crypto_core_ed25519_is_valid_point(bytes) == 1
            ? new ReadCapability(new Secret(bytes))
            : throw new InvalidDataException($"A read capability has {Size} bytes and starts with an Ed25519 public key.");

    public void CopyTo(Span<byte> destination)
    {
        _bytes.Span.CopyTo(destination);
        GC.KeepAlive(this);
    }

    /// <inheritdoc cref="BoxIndex.Step"/>
    public ReadCapability Next() => new(BoxIndex.Stepped(_bytes));

    /// <summary>Contexts that differ only in trailing zeros give the same box, so use fixed labels.</summary>
    public Id32 BoxId(ReadOnlySpan<byte> context)
    {
        using Scratch blindingKey = new BoxIndex(_bytes.Span).BlindingKeyFor(context);
        Id32 id = BlindedEd25519.BlindPublicKey(_bytes.Span[..Signing.PublicKeySize], blindingKey.Span);
        GC.KeepAlive(this);
        return id;
    }

    /// <summary>The plaintext is empty unless the box opened.</summary>
    public BoxOpening Open(ReadOnlySpan<byte> context, Box box, out byte[] plaintext)
    {
        plaintext = [];
        if (box.Id != BoxId(context) || !box.Verify())
        {
            return BoxOpening.Forged;
        }

        if (box.IsTombstone)
        {
            return BoxOpening.Tombstone;
        }

        using Scratch key = new BoxIndex(_bytes.Span).EncryptionKeyFor(context);
        GC.KeepAlive(this);
        byte[] id = box.Id.ToArray();
        byte[]? opened = GcmSiv.Decrypt(key.Span, id.AsSpan(0, GcmSiv.NonceSize), id, box.Ciphertext);
        plaintext = opened ?? [];
        return opened is null ? BoxOpening.Forged : BoxOpening.Opened;
    }

    public void Dispose() => _bytes.Dispose();

    public override string ToString() => nameof(ReadCapability);
}
