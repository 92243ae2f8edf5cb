using System.Runtime.Serialization;
using Funion.Actors;
using Funion.Actors.Wire;
using Google.Protobuf;

namespace Funion.Network.Tests;

public class ClusterSerializerTests
{
    private readonly ClusterSerializer _serializer = new(null);

    [Fact]
    public void Every_cluster_message_crosses_alone_and_addressed_to_an_entity()
    {
        IMessage[] messages = [new Question { Id = 7 }, .. ClusterReflection.Descriptor.MessageTypes.Select(type => type.Parser.ParseFrom([]))];

        Assert.All(
            messages.SelectMany(message => new object[] { message, new ToEntity("12", message) }),
            sent => Assert.Equal(sent, _serializer.FromBinary(_serializer.ToBinary(sent), _serializer.Manifest(sent))));
    }

    [Theory]
    [InlineData("System.Diagnostics.Process, System")]
    [InlineData("funion.cluster.v1.Question")]
    [InlineData("to-entity.v1")]
    public void An_unknown_or_damaged_message_is_refused_in_the_way_that_keeps_the_connection(string manifest) =>
        Assert.Throws<SerializationException>(() => _serializer.FromBinary([0xff, 0xff], manifest));
}
