using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>Key material. It is pinned, so the collector leaves no copies, and wiped when disposed or collected.</summary>
internal sealed class Secret(int length) : IDisposable
{
    private readonly byte[] _bytes = GC.AllocateArray<byte>(length, pinned: true);
    private volatile bool _wiped;

    public Secret(ReadOnlySpan<byte> bytes) : this(bytes.Length) => bytes.CopyTo(_bytes);

    ~Secret() => CryptographicOperations.ZeroMemory(_bytes);

    /// <summary>Valid while the secret is reachable: hold it with <c>using</c> or in a field.</summary>
    public Span<byte> Span => _wiped ? throw new ObjectDisposedException(nameof(Secret)) : _bytes;

    public static Secret Draw(IRandom random, int length = 32)
    {
        Secret secret = new(length);
        random.Fill(secret.Span);
        return secret;
    }

    public void Dispose()
    {
        _wiped = true;
        CryptographicOperations.ZeroMemory(_bytes);
        GC.SuppressFinalize(this);
    }

    public override string ToString() => nameof(Secret);
}

internal sealed record KeyPair(byte[] Public, Secret Private) : IDisposable
{
    public void Dispose() => Private.Dispose();
}
