using Funion.Actors.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>An input or an output in pieces that Akka.Remote can carry. They arrive in order, or are sent again from the first.</summary>
internal sealed class Pieces
{
    public const int Size = 64 << 10;
    private byte[] _bytes = [];
    private int _filled;

    /// <summary>Null until the last piece has come.</summary>
    public byte[]? Whole { get; private set; }

    public static IEnumerable<Piece> Split(string job, byte[] bytes)
    {
        for (int offset = 0; offset < bytes.Length; offset += Size)
        {
            yield return new() { Job = job, Offset = offset, Total = bytes.Length, Data = ByteString.CopyFrom(bytes, offset, Math.Min(Size, bytes.Length - offset)) };
        }
    }

    public void Add(Piece piece)
    {
        if (piece.Offset == 0)
        {
            (_bytes, _filled) = (new byte[piece.Total], 0);
        }

        if (piece.Offset == _filled && piece.Total == _bytes.Length)
        {
            piece.Data.CopyTo(_bytes, _filled);
            _filled += piece.Data.Length;
            Whole ??= _filled == _bytes.Length ? _bytes : null;
        }
    }
}
