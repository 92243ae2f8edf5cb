using System.Security.Cryptography;
using Funion.Crypto;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>What a node signed about itself for one epoch.</summary>
/// <param name="Bytes">As signed.</param>
/// <param name="Epoch">The one epoch of its keys.</param>
/// <param name="Profile">The format of its mix key.</param>
/// <param name="Issued">By the node's clock. It only decides between two descriptors of that node.</param>
/// <param name="Node">With no layer, which the authorities choose.</param>
internal sealed record SignedDescriptor(ByteString Bytes, EpochSpan Epoch, PacketProfile Profile, long Issued, NodeInfo Node)
{
    public static ByteString Write(KeyPair identity, EpochSpan epoch, PacketProfile profile, DateTimeOffset issued, NodeInfo node) =>
        Statements.Write(identity, Statements.Descriptor, new DescriptorBody
        {
            Epoch = epoch.ToWire(),
            Profile = (uint)profile,
            Issued = (issued - DateTimeOffset.UnixEpoch).Ticks,
            Node = DirectoryCodec.Write(node),
        });

    /// <exception cref="InvalidDataException">It breaks a rule.</exception>
    public static SignedDescriptor Read(ByteString bytes, ICipherSuite ciphers, IRandom random)
    {
        (DescriptorBody body, ByteString key) =
            Statements.Read(DescriptorBody.Parser, Statements.Descriptor, bytes, DirectoryLimits.DescriptorSize);
        PacketProfile profile = (PacketProfile)body.Profile;
        EpochSpan epoch = EpochSpan.From(body.Epoch) ?? throw new InvalidDataException("its epoch is out of range");
        DirectoryCodec.Require(Enum.IsDefined(profile), "the packet profile is unknown");
        NodeInfo node = DirectoryCodec.Read(body.Node, profile);
        DirectoryCodec.Require(node.Id == Id32.Sha256(key.Span), "another node signed it");
        DirectoryCodec.Require(node.Layer == 0, "it chooses its own layer");
        TryKeys(node, new NetworkParameters { Profile = profile }.Sphinx(ciphers), ciphers.Kem, random);
        return new(bytes, epoch, profile, body.Issued, node);
    }

    /// <summary>Uses each key as a client would, since a key of the right size can still make that fail.</summary>
    private static void TryKeys(NodeInfo node, ISphinx sphinx, IKem kem, IRandom random)
    {
        try
        {
            if (node.MixKey.Length > 0)
            {
                PathHop hop = new(node.Id, node.MixKey, new HopCommands(Recipient: node.Id, SurbId: 1));
                sphinx.BuildSurb([hop], random, new byte[sphinx.Geometry.SurbSize]).Dispose();
            }

            if (node.SealingKey.Length > 0)
            {
                kem.Encapsulate(node.SealingKey, random, new byte[kem.CiphertextSize], stackalloc byte[32]);
            }
        }
        catch (CryptographicException error)
        {
            throw new InvalidDataException("one of its keys is not valid", error);
        }
    }
}
