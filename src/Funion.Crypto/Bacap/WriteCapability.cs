namespace Funion.Crypto;

/// <summary>Writes one box of a BACAP chain and all that follow it: an Ed25519 seed and the read capability. It never changes.</summary>
internal sealed class WriteCapability : IDisposable
{
    public const int Size = Signing.SeedSize + ReadCapability.Size;

    private readonly Secret _bytes;

    private WriteCapability(Secret bytes) => _bytes = bytes;

    public static WriteCapability Create(IRandom random)
    {
        Secret bytes = new(Size);
        random.Fill(bytes.Span[..Signing.SeedSize]);
        RootPublicKey(bytes.Span).CopyTo(bytes.Span[Signing.SeedSize..]);
        new BoxIndex(bytes.Span).Start(random);
        return new WriteCapability(bytes);
    }

    /// <exception cref="InvalidDataException">A wrong length, or a public key that does not belong to the seed.</exception>
    public static WriteCapability Parse(ReadOnlySpan<byte> bytes) =>
        bytes.Length == Size && RootPublicKey(bytes) == Id32.From(bytes.Slice(Signing.SeedSize, Signing.PublicKeySize))
            ? new WriteCapability(new Secret(bytes))
            : throw new InvalidDataException($"A write capability has {Size} bytes and starts with an Ed25519 seed and its public key.");

    public void CopyTo(Span<byte> destination)
    {
        _bytes.Span.CopyTo(destination);
        GC.KeepAlive(this);
    }

    public ReadCapability ToRead()
    {
        ReadCapability read = ReadCapability.Parse(_bytes.Span[Signing.SeedSize..]);
        GC.KeepAlive(this);
        return read;
    }

    /// <inheritdoc cref="BoxIndex.Step"/>
    public WriteCapability Next() => new(BoxIndex.Stepped(_bytes));

    /// <summary>The same plaintext always gives the same box. Its length shows, so pad it first.</summary>
    public Box Seal(ReadOnlySpan<byte> context, ReadOnlySpan<byte> plaintext)
    {
        using Scratch key = new BoxIndex(_bytes.Span).EncryptionKeyFor(context);
        using Scratch scalar = BoxScalar(context);
        byte[] id = BlindedEd25519.PublicKey(scalar.Span).ToArray();
        byte[] ciphertext = GcmSiv.Encrypt(key.Span, id.AsSpan(0, GcmSiv.NonceSize), id, plaintext);
        return new Box(Id32.From(id), ciphertext, BlindedEd25519.Sign(scalar.Span, ciphertext));
    }

    public Box Tombstone(ReadOnlySpan<byte> context)
    {
        using Scratch scalar = BoxScalar(context);
        return new Box(BlindedEd25519.PublicKey(scalar.Span), [], BlindedEd25519.Sign(scalar.Span, []));
    }

    public void Dispose() => _bytes.Dispose();

    public override string ToString() => nameof(WriteCapability);

    private static Id32 RootPublicKey(ReadOnlySpan<byte> capability)
    {
        using Scratch scalar = BlindedEd25519.RootScalar(capability[..Signing.SeedSize]);
        return BlindedEd25519.PublicKey(scalar.Span);
    }

    private Scratch BoxScalar(ReadOnlySpan<byte> context)
    {
        using Scratch blindingKey = new BoxIndex(_bytes.Span).BlindingKeyFor(context);
        Scratch scalar = BlindedEd25519.RootScalar(_bytes.Span[..Signing.SeedSize]);
        GC.KeepAlive(this);
        BlindedEd25519.BlindScalar(scalar.Span, blindingKey.Span);
        return scalar;
    }
}
