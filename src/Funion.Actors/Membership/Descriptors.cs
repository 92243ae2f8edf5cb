using Funion.Crypto;
using Funion.Protocol;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>What a node says of itself. A descriptor is signed once, and sent unchanged until something in it changes.</summary>
internal sealed class Descriptors(MembershipOptions options, KeyRing keys)
{
    private readonly Dictionary<(EpochSpan Epoch, PacketProfile Profile), ByteString> _signed = [];
    private IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)> _offers = [];
    private IReadOnlyList<string> _addresses = [];

    public Id32 Id { get; } = Id32.Sha256(options.Identity.Public);

    /// <summary>Goes up with each change, so that it is sent at once.</summary>
    public int Revision { get; private set; }

    /// <summary>Why there is nothing to register, or null.</summary>
    public string? Fault { get; private set; }

    public void Offer(IReadOnlyList<(ModelOffer Offer, byte[]? Tokenizer)> offers)
    {
        _offers = offers;
        Change();
    }

    public void CheckAddresses()
    {
        string[] addresses = [.. options.Addresses().Distinct().Order(StringComparer.Ordinal)];
        if (Revision == 0 || !addresses.SequenceEqual(_addresses))
        {
            _addresses = addresses;
            Change();
        }
    }

    public byte[]? Tokenizer(Id32 digest) => _offers.FirstOrDefault(offer => offer.Offer.TokenizerDigest == digest).Tokenizer;

    /// <summary>Null if the node has no usable keys for that epoch.</summary>
    public ByteString? For(EpochSpan epoch, PacketProfile profile)
    {
        if (keys.Publish(epoch, profile) is not { } published)
        {
            return null;
        }

        if (!_signed.TryGetValue((epoch, profile), out ByteString? signed))
        {
            _signed.Keys.Where(old => old.Epoch.Next.End < epoch.Start).ToList().ForEach(old => _signed.Remove(old));
            signed = _signed[(epoch, profile)] = SignedDescriptor.Write(options.Identity, epoch, profile, options.Clock.UtcNow, new NodeInfo
            {
                Id = Id,
                Name = options.Name,
                Role = options.Role,
                LinkPin = options.LinkPin,
                Addresses = _addresses,
                MixKey = published.MixKey,
                SealingKey = published.SealingKey,
                Models = [.. _offers.Select(offer => offer.Offer)],
            });
        }

        if (signed.Length <= DirectoryLimits.DescriptorSize)
        {
            return signed;
        }

        Fault = $"Its descriptor is larger than {DirectoryLimits.DescriptorSize} bytes. Offer fewer models, or shorten its addresses.";
        return null;
    }

    private void Change()
    {
        _signed.Clear();
        Revision++;
        Fault = DirectoryRules.AddressFault(_addresses) is { } fault ? $"It cannot register: {fault}. Correct its advertised address."
            : options.Role == NodeRole.ComputeCourier && _offers.Count == 0 ? "It has no model yet. It registers once a worker has loaded one."
            : null;
    }
}
