using System.Collections.Frozen;
using System.Reflection;
using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Funion.Protocol;
using Google.Protobuf;
using Google.Protobuf.Reflection;

namespace Funion.Actors;

/// <summary>
/// Everything of ours that passes between the processes of a cluster. A message's manifest is its name in its .proto file, so
/// renaming a C# type breaks no rolling upgrade, and a manifest can only select one of our own messages.
/// </summary>
internal sealed class ClusterSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    public const int Id = 0x46554e;

    private const string ToEntityManifest = "to-entity.v1";

    private static readonly Lazy<FrozenDictionary<string, MessageParser>> Parsers = new(() =>
        new[] { typeof(NetworkDirectory).Assembly, typeof(ToEntity).Assembly }
            .SelectMany(assembly => assembly.GetTypes())
            .Where(type => type is { IsClass: true, Namespace: "Funion.Protocol.Wire" or "Funion.Actors.Wire" } && type.IsAssignableTo(typeof(IMessage)))
            .Select(type => (MessageDescriptor)type.GetProperty("Descriptor", BindingFlags.Public | BindingFlags.Static)!.GetValue(null)!)
            .ToFrozenDictionary(descriptor => descriptor.FullName, descriptor => descriptor.Parser));

    public override int Identifier => Id;

    public override string Manifest(object o) => o switch
    {
        ToEntity => ToEntityManifest,
        IMessage message when Parsers.Value.ContainsKey(message.Descriptor.FullName) => message.Descriptor.FullName,
        _ => throw new SerializationException($"{o.GetType().Name} is not one of Funion's wire messages."),
    };

    public override byte[] ToBinary(object obj)
    {
        if (obj is not ToEntity(string id, IMessage body))
        {
            return ((IMessage)obj).ToByteArray();
        }

        string manifest = Manifest(body);
        byte[] bytes = new byte[
            CodedOutputStream.ComputeStringSize(id) + CodedOutputStream.ComputeStringSize(manifest) + body.CalculateSize()];
        using CodedOutputStream output = new(bytes);
        output.WriteString(id);
        output.WriteString(manifest);
        body.WriteTo(output);
        return bytes;
    }

    public override object FromBinary(byte[] bytes, string manifest)
    {
        try
        {
            using CodedInputStream input = new(bytes);
            return manifest == ToEntityManifest
                ? new ToEntity(input.ReadString(), ParserOf(input.ReadString()).ParseFrom(input))
                : ParserOf(manifest).ParseFrom(input);
        }
        catch (InvalidProtocolBufferException error)
        {
            // Akka drops the one message on this exception, and the whole connection on any other.
            throw new SerializationException($"A message of kind {manifest} is damaged.", error);
        }
    }

    private static MessageParser ParserOf(string manifest) =>
        Parsers.Value.GetValueOrDefault(manifest) ?? throw new SerializationException($"This version knows no message {manifest}.");
}
