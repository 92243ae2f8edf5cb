namespace Funion.Crypto;

/// <summary>What a seal held, and a key that only its sender shares, for the answer.</summary>
internal sealed record Opened(byte[] Plaintext, Secret ReplyKey) : IDisposable
{
    public void Dispose()
    {
        System.Security.Cryptography.CryptographicOperations.ZeroMemory(Plaintext);
        ReplyKey.Dispose();
    }
}
