using System.Text;
using Funion.Crypto;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Protocol;

/// <summary>Signatures of the directory. Each covers a label and a digest, so that none can stand in for one of another kind.</summary>
internal static class Statements
{
    public const string Descriptor = "funion descriptor v1";
    public const string Vote = "funion vote v1";
    public const string Document = "funion document v1";

    public static string Prepare(EpochSpan epoch, uint round) => $"funion prepare v1 {epoch.Length.Ticks} {epoch.Number} {round}";

    public static StatementSignature Sign(KeyPair identity, string label, Id32 digest) => new()
    {
        Key = ByteString.CopyFrom(identity.Public),
        Signature = ByteString.CopyFrom(Signing.Sign(identity, Message(label, digest))),
    };

    public static bool Verify(StatementSignature signature, string label, Id32 digest) =>
        Signing.Verify(signature.Key.Span, Message(label, digest), signature.Signature.Span);

    /// <summary>How many different authorities signed.</summary>
    public static int CountSigners(NetworkAnchor anchor, IEnumerable<StatementSignature> signatures, string label, Id32 digest) =>
        anchor.Authorities.Count(authority =>
            signatures.FirstOrDefault(signature => signature.Key.Span.SequenceEqual(authority.IdentityKey)) is { } own
            && Verify(own, label, digest));

    public static ByteString Join(ByteString body, IEnumerable<StatementSignature> signatures) =>
        new SignedStatement { Version = DirectoryLimits.Version, Body = body, Signatures = { signatures } }.ToByteString();

    public static ByteString Write(KeyPair identity, string label, IMessage body)
    {
        ByteString bytes = body.ToByteString();
        return Join(bytes, [Sign(identity, label, Id32.Sha256(bytes.Span))]);
    }

    /// <summary>Checks the size and the version, and no signature.</summary>
    public static SignedStatement Split(ByteString bytes, int maxSize)
    {
        DirectoryCodec.Require(bytes.Length <= maxSize, $"it is larger than {maxSize} bytes");
        SignedStatement statement = DirectoryCodec.Parse(SignedStatement.Parser, bytes);
        DirectoryCodec.Require(statement.Version == DirectoryLimits.Version, "it has a version that this release does not read");
        return statement;
    }

    /// <summary>A body with one good signature, and the key that made it.</summary>
    public static (T Body, ByteString Key) Read<T>(MessageParser<T> parser, string label, ByteString bytes, int maxSize)
        where T : IMessage<T>
    {
        SignedStatement statement = Split(bytes, maxSize);
        DirectoryCodec.Require(
            statement.Signatures is [{ } signature] && Verify(signature, label, Id32.Sha256(statement.Body.Span)), "its signature is bad");
        return (DirectoryCodec.Parse(parser, statement.Body), statement.Signatures[0].Key);
    }

    private static byte[] Message(string label, Id32 digest) => [.. Encoding.ASCII.GetBytes(label), 0, .. digest.ToArray()];
}
