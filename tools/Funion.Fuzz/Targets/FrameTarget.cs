using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Fuzz;

/// <summary>The first byte picks a link's hello, a padded message or a directory frame. From 128 up, the input brings its own version and length.</summary>
internal sealed class FrameTarget : Target
{
    private static readonly ByteString Blob = ByteString.CopyFrom(new byte[DirectoryFrames.ChunkSize + 1]);
    private static readonly ByteString Digest = new Id32(1, 2).Wrap();
    private static readonly EpochSpan Epoch = new(1_000_000, new NetworkParameters().Epoch);

    private readonly KeyPair _peer = Samples.Identity("peer");
    private readonly Council _council;

    public FrameTarget()
    {
        KeyPair self = Samples.Identity("self");
        _council = new(new([new("self", self.Public), new("peer", _peer.Public)], []), self);
    }

    public override IEnumerable<byte[]> Seeds
    {
        get
        {
            LaneRequest lane = new() { Epoch = 1, Sealed = Digest, Body = Digest };
            RoundCertificate certificate = new()
            {
                BodyDigest = Digest,
                Signatures = { Statements.Sign(_peer, Statements.Prepare(Epoch, 0), new(1, 2)) },
            };
            RoundStanding standing = new()
            {
                VoteDigest = Digest,
                Proposal = new() { VoteDigests = { Digest }, Prepared = certificate },
                Pledges = new() { Prepare = certificate, Lock = certificate, SignedDigest = Digest },
            };
            (byte Kind, IMessage Message)[] messages =
            [
                (1, new ServiceRequest { Envelope = new() { Epoch = 1, Body = Digest, Lanes = { new Lane { Intermediate = Digest, Sealed = Digest } } } }),
                (1, new ServiceRequest { Ticket = new() { Epoch = 1, Sealed = Digest } }),
                (2, new ServiceReply { Envelope = new() { Receipts = { Digest }, Body = Digest } }),
                (3, new StorageFrame { Exchange = Digest, Relay = lane }),
                (3, new StorageFrame { Delivered = new() { Receipt = Digest, Body = Digest } }),
                (3, new StorageFrame { Copy = new() { Box = new() { Id = Digest }, ExpiresUnixSeconds = 1 } }),
                (4, new DirectoryRequest { Id = 1, Blob = new() { Digest = Digest, Offset = 1 } }),
                (4, new DirectoryRequest { Standing = Epoch.ToWire() }),
                (5, new DirectoryResponse { Index = new() { Documents = { new IndexEntry { Epoch = Epoch.ToWire(), Digest = Digest } } } }),
                (5, new DirectoryResponse { Standing = standing }),
            ];
            return
            [
                [0, .. TlsHandshake.Encode(new(LinkKind.Mix, 31_082, new(1, 2)))],
                [128 + 3, .. Padding.Pad(new StorageFrame { Copied = true }, 16)],
                [128 + 4, .. DirectoryFrames.Write(new DirectoryRequest { Index = true })[..16]],
                .. messages.Select(seed => (byte[])[seed.Kind, .. seed.Message.ToByteArray()]),
            ];
        }
    }

    protected override bool Parse(byte[] input)
    {
        if (input is not [byte kind, .. byte[] rest])
        {
            return false;
        }

        byte[] ForPadding() => kind < 128 ? Framed(rest) : rest;
        byte[] ForDirectory() => Sized(kind < 128 ? [1, .. Framed(rest).AsSpan(3)] : rest, DirectoryFrames.Size);
        return (kind % 128) switch
        {
            0 => Hello(Sized(rest, TlsHandshake.HelloSize)),
            1 => Padded(ServiceRequest.Parser, ForPadding()),
            2 => Padded(ServiceReply.Parser, ForPadding()),
            3 => Padded(StorageFrame.Parser, ForPadding()),
            4 => DirectoryFrames.Read(DirectoryRequest.Parser, ForDirectory()) is { } request && Serve(request),
            5 => DirectoryFrames.Read(DirectoryResponse.Parser, ForDirectory()) is { } response && Hear(response),
            _ => false,
        };
    }

    private static bool Hello(byte[] bytes)
    {
        try
        {
            LinkHello hello = TlsHandshake.Decode(bytes);
            Require(TlsHandshake.Encode(hello).SequenceEqual(bytes) && hello.FrameSize <= LinkLimits.MaxFrameSize);
            Require(new LinkLimits().QueueFrames(hello) >= 1);
            return true;
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }

    private static bool Padded<T>(MessageParser<T> parser, byte[] frame) where T : class, IMessage<T>
    {
        T? message = Padding.Read(parser, frame);
        Require(message is null || message.Equals(Padding.Read(parser, Padding.Frame(message))));
        return message is not null;
    }

    private static bool Serve(DirectoryRequest request)
    {
        // An answer must fit its frame, whatever the id and the offset.
        byte[] frame = DirectoryFrames.Write(new DirectoryResponse { Id = request.Id, Blob = DirectoryFrames.Chunk(Blob, request.Blob?.Offset ?? 0) });
        Require(DirectoryFrames.Read(DirectoryResponse.Parser, frame)?.Id == request.Id);
        FramePool.Return(frame);
        return IsDated(request.Standing);
    }

    private static bool IsDated(EpochName? name)
    {
        Require(EpochSpan.From(name) is not { } epoch || epoch.Previous.Start - epoch.Grace < epoch.Next.End);
        return true;
    }

    private bool Hear(DirectoryResponse response)
    {
        if (response.Standing is { } standing)
        {
            // One dishonest authority of two can stall the other, but never have it sign.
            Agreement agreement = new(Epoch, _council, new(Epoch, _council, CipherSuite.Real, new SeededRandom(1)), null);
            agreement.Cast(Statements.Write(_council.Identity, Statements.Vote, Vote.Body(Epoch, new(), [], null)));
            agreement.Hear(1 - _council.Self, standing);
            Require(agreement.Missing(1 - _council.Self).Count() <= 5);
            agreement.Step(TimeSpan.Zero);
            agreement.Step(TimeSpan.FromMinutes(1));
            Require(agreement.ToRecord().Pledges.SignedDigest.IsEmpty);
        }

        return response.Index?.Documents.All(entry => IsDated(entry.Epoch)) ?? true;
    }
}
