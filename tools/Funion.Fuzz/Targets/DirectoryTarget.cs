using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;

namespace Funion.Fuzz;

/// <summary>
/// The first byte picks a document, a descriptor, a vote, a model or a whole signed statement. The harness signs the first three,
/// as a dishonest authority or node would. What is accepted must give sizes and times that a job can work with.
/// </summary>
internal sealed class DirectoryTarget : Target
{
    private static readonly EpochSpan Epoch = new(1_000_000, new NetworkParameters().Epoch);

    private readonly KeyPair _signer = Samples.Identity("node");
    private readonly NodeInfo _mix = Samples.Node("node", NodeRole.Mix, CipherSuite.Real.Kem);
    private readonly NodeInfo _courier = Samples.Node("node", NodeRole.ComputeCourier, CipherSuite.Real.Kem);
    private readonly SeededRandom _random = new(1);
    private readonly NetworkAnchor _anchor;

    public DirectoryTarget() => _anchor = new([new("authority", _signer.Public)], []);

    public override IEnumerable<byte[]> Seeds =>
    [
        [0, .. Document(new())],
        [0, .. Document(new() { UserPayload = 8000 }, _mix with { Layer = 2 }, Samples.Node("gateway", NodeRole.Gateway, CipherSuite.Real.Kem))],
        [1, .. SignedStatement.Parser.ParseFrom(Descriptor(_mix)).Body],
        [1, .. SignedStatement.Parser.ParseFrom(Descriptor(_courier)).Body],
        [2, .. Vote.Body(Epoch, new(), [ReadDescriptor(Descriptor(_mix))], new(1, new(), [_mix])).ToByteArray()],
        [3, .. DirectoryCodec.Write(Samples.Text).ToByteArray()],
        [3, .. DirectoryCodec.Write(Samples.Tensors).ToByteArray()],
        [4, .. Sign(Statements.Document, Document(new(), _mix))],
    ];

    public override IEnumerable<string> Words => ["BOOL", "F64", "I8", ":65535", ":65536"];

    protected override bool Parse(byte[] input)
    {
        ByteString rest = ByteString.CopyFrom(input.AsSpan(Math.Min(1, input.Length)));
        try
        {
            switch (input)
            {
                case [0, ..]:
                    Use(SignedDocument.ReadBody(rest));
                    return true;
                case [1, ..]:
                    SignedDescriptor descriptor = ReadDescriptor(Sign(Statements.Descriptor, rest));
                    Use(new(descriptor.Epoch.Number, new() { Profile = descriptor.Profile, Epoch = descriptor.Epoch.Length }, [descriptor.Node]));
                    return true;
                case [2, ..] when Vote.Read(Sign(Statements.Vote, rest), Epoch, new(_anchor, _signer), ReadDescriptor) is { } vote:
                    _ = Tally.Count(Epoch, [vote], _anchor);
                    Use(new(Epoch.Number, vote.Parameters, []));
                    return true;
                case [3, ..]:
                    // On its own, since in a descriptor most mutations would land in the keys.
                    ListedNode node = DirectoryCodec.Write(_courier with { Models = [] });
                    node.Models.Add(DirectoryCodec.Parse(ListedModel.Parser, rest));
                    Use(new(Epoch.Number, new(), [DirectoryCodec.Read(node, PacketProfile.X25519)]));
                    return true;
                default:
                    Use(SignedDocument.Read(rest, _anchor).Directory);
                    return true;
            }
        }
        catch (InvalidDataException error)
        {
            Require(!error.Message.Any(char.IsControl));
            return false;
        }
    }

    private static ByteString Document(NetworkParameters parameters, params NodeInfo[] nodes) => SignedDocument.WriteBody(new(Epoch.Number, parameters, nodes));

    private static void Use(NetworkDirectory directory)
    {
        ByteString written = SignedDocument.WriteBody(directory);
        try
        {
            Require(SignedDocument.WriteBody(SignedDocument.ReadBody(written)) == written);
        }
        catch (InvalidDataException error)
        {
            throw new BrokenRuleException($"what was accepted can be listed ({error.Message})");
        }

        NetworkParameters parameters = directory.Parameters;
        EpochSpan epoch = EpochSpan.Of(directory);
        Require(epoch.Previous.Start - epoch.Grace < epoch.Next.End + parameters.BoxLifetime);
        Require(EnvelopeFormat.BoxPayload(parameters) > 0);
        Require(parameters.FetchAllowance(JobRules.MaxBoxes) > TimeSpan.Zero && parameters.StoreAllowance > TimeSpan.Zero);
        foreach (ModelOffer offer in directory.Nodes.SelectMany(node => node.Models).Append(Samples.Text))
        {
            ModelProfile model = offer.Profile;
            Require(parameters.AutomaticBucket(model.Costs.Of(model.ContextLength, model.ContextLength)) >= 1);
            Require(JobCodec.TensorsSize(model.Inputs) > 0 && JobCodec.TensorsSize(model.Outputs) > 0);
            _ = JobRules.Allows(new() { Bucket = 1, InputBoxes = 1, OutputBoxes = 1 }, offer, parameters);
        }
    }

    private ByteString Sign(string label, ByteString body) => Statements.Join(body, [Statements.Sign(_signer, label, Id32.Sha256(body.Span))]);

    private ByteString Descriptor(NodeInfo node) => SignedDescriptor.Write(_signer, Epoch, PacketProfile.X25519, Epoch.Start, node);

    private SignedDescriptor ReadDescriptor(ByteString bytes) => SignedDescriptor.Read(bytes, CipherSuite.Real, _random);
}
