using Funion.Crypto;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>One epoch's directory with a quorum's signatures, which were checked.</summary>
internal sealed class SignedDocument
{
    private SignedDocument(ByteString bytes, NetworkDirectory directory)
    {
        Bytes = bytes;
        Directory = directory;
        Digest = Id32.Sha256(bytes.Span);
        Tokenizers = [.. DirectoryRules.Tokenizers(directory.Nodes.SelectMany(node => node.Models))];
    }

    public ByteString Bytes { get; }

    /// <summary>Of the bytes with their signatures, which differ between two copies of one document.</summary>
    public Id32 Digest { get; }

    public NetworkDirectory Directory { get; }

    public EpochSpan Epoch => EpochSpan.Of(Directory);

    public IReadOnlyList<(Id32 Digest, int Size)> Tokenizers { get; }

    public static ByteString WriteBody(NetworkDirectory directory) => new DocumentBody
    {
        Epoch = directory.Epoch,
        Parameters = DirectoryCodec.Write(directory.Parameters),
        Nodes = { directory.Nodes.Select(DirectoryCodec.Write) },
    }.ToByteString();

    /// <exception cref="InvalidDataException">It is under-signed, or breaks a rule.</exception>
    public static SignedDocument Read(ByteString bytes, NetworkAnchor anchor)
    {
        SignedStatement statement = Statements.Split(bytes, DirectoryLimits.DocumentSize);
        int signers = Statements.CountSigners(anchor, statement.Signatures, Statements.Document, Id32.Sha256(statement.Body.Span));
        DirectoryCodec.Require(
            signers >= anchor.Quorum, $"it is signed by {signers} of the configured authorities, and {anchor.Quorum} are needed");
        return new(bytes, ReadBody(statement.Body));
    }

    /// <summary>Those of a party's own saved documents that still count, as they may not after its anchor changed.</summary>
    public static List<SignedDocument> ReadSaved(IEnumerable<ByteString> saved, NetworkAnchor anchor)
    {
        List<SignedDocument> documents = [];
        foreach (ByteString bytes in saved)
        {
            try
            {
                documents.Add(Read(bytes, anchor));
            }
            catch (InvalidDataException)
            {
                // It is fetched again.
            }
        }

        return documents;
    }

    public static NetworkDirectory ReadBody(ByteString bytes)
    {
        DocumentBody body = DirectoryCodec.Parse(DocumentBody.Parser, bytes);
        NetworkParameters parameters = DirectoryCodec.Read(body.Parameters);
        DirectoryCodec.Require(EpochSpan.From(new EpochSpan(body.Epoch, parameters.Epoch).ToWire()) is not null, "its epoch is out of range");
        NodeInfo[] nodes = [.. body.Nodes.Select(node => DirectoryCodec.Read(node, parameters.Profile))];
        return DirectoryRules.Fault(nodes) is { } fault ? throw new InvalidDataException(fault) : new(body.Epoch, parameters, nodes);
    }
}
