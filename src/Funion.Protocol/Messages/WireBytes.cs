using Funion.Crypto;
using Google.Protobuf;

namespace Funion.Protocol;

internal static class WireBytes
{
    /// <summary>Without a copy, so the array must not change afterwards.</summary>
    public static ByteString Wrap(this byte[] bytes) => UnsafeByteOperations.UnsafeWrap(bytes);

    public static ByteString Wrap(this Id32 id) => id.ToArray().Wrap();

    /// <summary>Null unless there are exactly 32 bytes.</summary>
    public static Id32? AsId(this ByteString bytes) => bytes.Length == Id32.Size ? Id32.From(bytes.Span) : null;
}
