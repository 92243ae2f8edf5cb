using System.Security.Cryptography;
using static Funion.Crypto.SphinxGeometry;

namespace Funion.Crypto;

/// <summary>Builds and peels headers: version, α, the encrypted routing information β, and the MAC γ over those three.</summary>
internal sealed class SphinxHeader(SphinxGeometry geometry, IHopAgreement agreement)
{
    private readonly int _blockSize = geometry.BlockSize;
    private readonly int _streamSize = geometry.RoutingSize + geometry.BlockSize;
    private readonly Range _alpha = VersionSize..(VersionSize + geometry.AlphaSize);
    private readonly Range _routing = (VersionSize + geometry.AlphaSize)..^MacSize;

    /// <summary>Fills the header, and writes the hops' body keys with the last hop's first.</summary>
    public void Build(ReadOnlySpan<PathHop> path, IRandom random, Span<byte> header, Span<byte> bodyKeys)
    {
        ArgumentOutOfRangeException.ThrowIfZero(path.Length);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(path.Length, geometry.MaxHops);
        using Scratch alphas = new(path.Length * geometry.AlphaSize);
        using Scratch pathKeys = new(path.Length * HopKeys.Size);
        using Scratch streams = new(path.Length * _streamSize);
        agreement.Agree(path, random, alphas.Span, pathKeys.Span);
        for (int hop = 0; hop < path.Length; hop++)
        {
            HopKeys keys = new(pathKeys.Span, hop);
            keys.HeaderStream(streams.Span.Slice(hop * _streamSize, _streamSize));
            keys.CopyBodyKey(bodyKeys[((path.Length - 1 - hop) * PayloadKeySize)..]);
        }

        // The header is built as the last hop will see it, then wrapped once for each hop before.
        header.Clear();
        Span<byte> routing = header[_routing];
        int fillerSize = (path.Length - 1) * _blockSize;
        WriteFiller(streams.Span, routing[^fillerSize..]);

        // Zeros here would tell the last hop how long the path was.
        random.Fill(routing[_blockSize..^fillerSize]);
        for (int hop = path.Length - 1; hop >= 0; hop--)
        {
            bool last = hop == path.Length - 1;
            NextHopCommand? next = null;
            if (!last)
            {
                next = new NextHopCommand(path[hop + 1].NodeId, Id32.From(header[^MacSize..]));
                routing[..^_blockSize].CopyTo(routing[_blockSize..]);
                header[_alpha][..geometry.KemCiphertext].CopyTo(routing[CommandsSize..]);
            }

            RoutingCommands.Write(path[hop].Commands, next, routing[..CommandsSize]);
            SecretBytes.Xor(last ? routing[..^fillerSize] : routing, streams.Span[(hop * _streamSize)..]);
            alphas.Span.Slice(hop * geometry.AlphaSize, geometry.AlphaSize).CopyTo(header[_alpha]);
            new HopKeys(pathKeys.Span, hop).Mac(header[..^MacSize], header[^MacSize..]);
        }
    }

    /// <summary>Reads this hop's commands and body key. Changes the header only if there is a next hop, to the one for it.</summary>
    public UnwrapResult Peel(Secret privateKey, Span<byte> header, Span<byte> bodyKey, out Unwrapped hop)
    {
        hop = default;
        if (!SecretBytes.AreZero(header[..VersionSize]))
        {
            return UnwrapResult.Malformed;
        }

        using Scratch keyBytes = new(HopKeys.Size);
        HopKeys keys = new(keyBytes.Span);
        if (!agreement.TryRecover(privateKey, header[_alpha], keys) || !HasValidMac(header, keys))
        {
            return UnwrapResult.WrongKey;
        }

        using Scratch plain = new(_streamSize);
        keys.HeaderStream(plain.Span);
        SecretBytes.Xor(plain.Span[..^_blockSize], header[_routing]);
        if (!RoutingCommands.TryRead(plain.Span[..CommandsSize], out HopCommands commands, out NextHopCommand? next))
        {
            return UnwrapResult.Malformed;
        }

        Span<byte> replayTag = stackalloc byte[Sha512Over256.Size];
        Sha512Over256.Hash(header[_alpha], replayTag);
        hop = new Unwrapped(Id32.From(replayTag), next?.NodeId, commands, HasSurb: false);
        keys.CopyBodyKey(bodyKey);
        if (next is { } onward)
        {
            agreement.Advance(header[_alpha], keys, plain.Span[CommandsSize.._blockSize]);
            plain.Span[_blockSize..].CopyTo(header[_routing]);
            onward.Mac.CopyTo(header[^MacSize..]);
        }

        return UnwrapResult.Unwrapped;
    }

    private static bool HasValidMac(ReadOnlySpan<byte> header, HopKeys keys)
    {
        Span<byte> mac = stackalloc byte[MacSize];
        keys.Mac(header[..^MacSize], mac);
        return CryptographicOperations.FixedTimeEquals(mac, header[^MacSize..]);
    }

    /// <summary>What the hops before the last will have appended to β by the time that it arrives there.</summary>
    private void WriteFiller(ReadOnlySpan<byte> streams, Span<byte> filler)
    {
        for (int hops = 1; hops * _blockSize <= filler.Length; hops++)
        {
            SecretBytes.Xor(filler[..(hops * _blockSize)], streams[(hops * (_streamSize - _blockSize))..]);
        }
    }
}
