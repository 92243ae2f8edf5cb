using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>A replica as one of a box's two holders: the only party that opens an envelope's body. Safe to call from any thread.</summary>
internal sealed class Holder(NodeContext context, BoxShards shards)
{
    /// <summary>The sealed answer to a lane; null while the database is away.</summary>
    public async Task<LaneReply?> AnswerAsync(LaneRequest lane, NetworkParameters parameters)
    {
        // A write waits for a commit and a read does not. Holding both for one slot hides the usual commit from the intermediate.
        TimeSpan earliest = context.Clock.Elapsed + parameters.StorageSlot;

        // A lane that does not open is refused under a key that nobody has. Silence would make this replica seem away.
        using Opened opened = Open(lane) ?? new([], Secret.Draw(context.Random));
        if (await ServeAsync(opened.Plaintext, parameters).ConfigureAwait(false) is not var (status, found))
        {
            return null;
        }

        EnvelopeFormat format = new(parameters, context.Ciphers.Kem);
        bool fits = found is null || found.Ciphertext.Length <= format.CiphertextSize;
        LaneReply reply = LaneReplies.FromHolder(format, opened.ReplyKey, fits ? status : LaneStatus.Missing, fits ? found : null, context.Random);
        await context.Clock.UntilAsync(earliest).ConfigureAwait(false);
        return reply;
    }

    /// <summary>Takes a lane that was kept while this replica was away. True unless trying again later could store more.</summary>
    public async Task<bool> TakeOverAsync(LaneRequest lane, NetworkParameters parameters)
    {
        using Opened? opened = Open(lane);
        return opened is null || IsFinal(await ServeAsync(opened.Plaintext, parameters).ConfigureAwait(false));
    }

    /// <summary>Takes a box from its earlier holder, for the rest of its life. True unless trying again later could store more.</summary>
    public async Task<bool> TakeCopyAsync(BoxCopy copy, NetworkParameters parameters)
    {
        DateTimeOffset now = context.Clock.UtcNow;
        if (new EnvelopeFormat(parameters, context.Ciphers.Kem).ToBox(copy.Box) is not { } box || copy.ExpiresUnixSeconds <= now.ToUnixTimeSeconds())
        {
            return true;
        }

        DateTimeOffset expires = DateTimeOffset.FromUnixTimeSeconds(Math.Min(copy.ExpiresUnixSeconds, (now + parameters.BoxLifetime).ToUnixTimeSeconds()));
        return Holds(box.Id) && IsFinal(await shards.AskAsync(EnvelopeFormat.ToRecord(box), expires).ConfigureAwait(false));
    }

    private static bool IsFinal((LaneStatus Status, BoxRecord?)? outcome) => outcome is { Status: not LaneStatus.Full };

    /// <summary>The body and the key for its answer. A body that a courier altered gives no key: the sender would take its refusal as final.</summary>
    private Opened? Open(LaneRequest lane)
    {
        using Opened? opened = context.Keys.Open(lane.Epoch, EnvelopeFormat.HolderLabel, lane.Sealed.Span);
        if (opened?.Plaintext.Length != EnvelopeFormat.BodyKeySize)
        {
            return null;
        }

        using Secret bodyKey = new(opened.Plaintext);
        return SecretBox.Open(bodyKey, EnvelopeFormat.BodyLabel, lane.Body.Span) is { } body ? new(body, new(opened.ReplyKey.Span)) : null;
    }

    private bool Holds(Id32 box) => context.Directory.Known.Any(directory => Placement.Holders(box, directory).Contains(context.Id));

    private async Task<(LaneStatus Status, BoxRecord? Found)?> ServeAsync(byte[] body, NetworkParameters parameters)
    {
        if (Padding.Read(BoxRecord.Parser, body) is not { Id.Length: Id32.Size } record
            || !(record.Signature.IsEmpty || new EnvelopeFormat(parameters, context.Ciphers.Kem).ToBox(record) is not null))
        {
            context.Counters.Add(NodeCounter.BoxesRefused);
            return (LaneStatus.Refused, null);
        }

        return await shards.AskAsync(record, context.Clock.UtcNow + parameters.BoxLifetime).ConfigureAwait(false);
    }
}
