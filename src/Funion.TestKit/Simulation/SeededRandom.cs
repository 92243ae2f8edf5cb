using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using Funion.Crypto;

namespace Funion.TestKit;

/// <summary>AES-256 in counter mode: as good as the system's generator to an observer, and the same for the same seed.</summary>
internal sealed class SeededRandom : IRandom
{
    private const int BlockSize = 16;
    private const int BufferSize = 4096;
    private readonly Lock _lock = new();
    private readonly byte[] _key;
    private readonly byte[] _counters = new byte[BufferSize];
    private readonly byte[] _stream = new byte[BufferSize];
    private ICryptoTransform? _cipher;
    private long _counter;
    private int _used = BufferSize;

    public SeededRandom(long seed) : this(SHA256.HashData(Encoding.UTF8.GetBytes($"funion simulation {seed}")))
    {
    }

    private SeededRandom(byte[] key) => _key = key;

    /// <summary>A stream that depends on this one's seed and the name alone, so that one party's draws never shift another's.</summary>
    public SeededRandom Fork(string name) => new(HMACSHA256.HashData(_key, Encoding.UTF8.GetBytes(name)));

    public void Fill(Span<byte> destination)
    {
        lock (_lock)
        {
            while (!destination.IsEmpty)
            {
                if (_used == BufferSize)
                {
                    Refill();
                }

                int count = Math.Min(destination.Length, BufferSize - _used);
                _stream.AsSpan(_used, count).CopyTo(destination);
                _used += count;
                destination = destination[count..];
            }
        }
    }

    private void Refill()
    {
        if (_cipher is null)
        {
            using Aes aes = Aes.Create();
            (aes.Mode, aes.Padding, aes.Key) = (CipherMode.ECB, PaddingMode.None, _key);
            _cipher = aes.CreateEncryptor();
        }

        for (int offset = 0; offset < BufferSize; offset += BlockSize)
        {
            BinaryPrimitives.WriteInt64LittleEndian(_counters.AsSpan(offset), _counter++);
        }

        _cipher.TransformBlock(_counters, 0, BufferSize, _stream, 0);
        _used = 0;
    }
}
