using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Funion.Crypto;

/// <summary>Zeroed room for the secrets of one call, outside the collected heap. <c>using</c> wipes it on every way out.</summary>
internal readonly unsafe ref struct Scratch(int length)
{
    private readonly void* _memory = NativeMemory.AllocZeroed(checked((nuint)length));

    public Span<byte> Span => new(_memory, length);

    public void Dispose()
    {
        CryptographicOperations.ZeroMemory(Span);
        NativeMemory.Free(_memory);
    }
}
