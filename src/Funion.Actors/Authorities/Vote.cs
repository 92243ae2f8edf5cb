using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>What one authority would list for an epoch, after every signature in it was checked.</summary>
internal sealed record Vote(int Voter, NetworkParameters Parameters, IReadOnlyList<(SignedDescriptor Descriptor, int? Layer)> Entries)
{
    public static VoteBody Body(EpochSpan epoch, NetworkParameters parameters, IEnumerable<SignedDescriptor> descriptors, NetworkDirectory? last)
    {
        VoteBody body = new() { Epoch = epoch.Number, Parameters = DirectoryCodec.Write(parameters) };
        foreach (SignedDescriptor descriptor in descriptors)
        {
            body.Entries.Add(last?.Find(descriptor.Node.Id) is { Role: NodeRole.Mix } mix
                ? new VoteEntry { SignedDescriptor = descriptor.Bytes, Layer = (uint)mix.Layer }
                : new VoteEntry { SignedDescriptor = descriptor.Bytes });
        }

        return body;
    }

    /// <summary>Null unless an authority signed it for this epoch and all of it is in order.</summary>
    public static Vote? Read(ByteString bytes, EpochSpan epoch, Council council, Func<ByteString, SignedDescriptor> readDescriptor)
    {
        try
        {
            (VoteBody body, ByteString key) = Statements.Read(VoteBody.Parser, Statements.Vote, bytes, DirectoryLimits.DocumentSize);
            NetworkParameters parameters = DirectoryCodec.Read(body.Parameters);
            if (council.IndexOf(key) < 0 || new EpochSpan(body.Epoch, parameters.Epoch) != epoch)
            {
                return null;
            }

            HashSet<Id32> seen = [];
            List<(SignedDescriptor, int?)> entries = [];
            foreach (VoteEntry entry in body.Entries)
            {
                SignedDescriptor descriptor = readDescriptor(entry.SignedDescriptor);
                if (descriptor.Epoch != epoch || descriptor.Profile != parameters.Profile || !seen.Add(descriptor.Node.Id)
                    || entry.Layer >= NetworkParameters.Layers)
                {
                    return null;
                }

                entries.Add((descriptor, entry.HasLayer ? (int)entry.Layer : null));
            }

            return new Vote(council.IndexOf(key), parameters, entries);
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }
}
