using System.Globalization;
using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>A replica's boxes, sharded by a keyed hash of the Box-ID over its processes. Safe to call from any thread.</summary>
internal sealed class BoxShards(NodeContext context, IBoxStore store, Asker asker)
{
    public const int Count = 64;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
    private readonly IActorRef _region = context.Entities.StartRegion("boxes", _ => Props.Create(() => new Shard(context, store, asker)));

    /// <summary>Writes a record that has a signature, and reads one that has none. Null while the shard or its database is away.</summary>
    public async Task<(LaneStatus Status, BoxRecord? Found)?> AskAsync(BoxRecord request, DateTimeOffset expires)
    {
        string shard = ((int)(context.Keys.KeyedHash(request.Id.Span).Low % Count)).ToString(CultureInfo.InvariantCulture);
        Question question = new() { Box = new() { Box = request, ExpiresUnixSeconds = expires.ToUnixTimeSeconds() } };
        return await asker.AskAsync(_region, shard, question, Patience).ConfigureAwait(false) is { Box: { } outcome }
            ? ((LaneStatus)outcome.Status, outcome.Found)
            : null;
    }

    public static BoxRecord ToRecord(StoredBox box) => EnvelopeFormat.ToRecord(new(box.Id, box.Ciphertext, box.Signature));

    /// <summary>It checks signatures, and leaves the waiting to the store, which commits many shards' writes together.</summary>
    private sealed class Shard(NodeContext context, IBoxStore store, Asker asker) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            if (message is Question { Box: { Box.Id.Length: Id32.Size } request } question)
            {
                asker.Watch(AnswerAsync(Sender, question.Id, request));
            }
        }

        private async Task AnswerAsync(IActorRef sender, ulong id, BoxCopy request)
        {
            Task<BoxOutcome> work = request.Box.Signature.IsEmpty ? ReadAsync(Id32.From(request.Box.Id.Span)) : WriteAsync(request);
            if (await work.SucceedsAsync().ConfigureAwait(false))
            {
                sender.Tell(new Answer { Id = id, Box = work.Result }, ActorRefs.NoSender);
            }
        }

        private async Task<BoxOutcome> ReadAsync(Id32 id) => await store.GetAsync(id, context.Clock.UtcNow).ConfigureAwait(false) is { } box
            ? new() { Status = (uint)LaneStatus.Found, Found = ToRecord(box) }
            : new() { Status = (uint)LaneStatus.Missing };

        private async Task<BoxOutcome> WriteAsync(BoxCopy request)
        {
            Box box = new(Id32.From(request.Box.Id.Span), request.Box.Ciphertext.ToByteArray(), request.Box.Signature.ToByteArray());
            StoredBox row = new(box.Id, box.Ciphertext, box.Signature, DateTimeOffset.FromUnixTimeSeconds(request.ExpiresUnixSeconds));
            LaneStatus status = !box.Verify() ? LaneStatus.Refused : await store.PutAsync(row).ConfigureAwait(false) switch
            {
                PutResult.Stored => LaneStatus.Stored,
                PutResult.Conflict => LaneStatus.Conflict,
                _ => LaneStatus.Full,
            };
            context.Counters.Add(status == LaneStatus.Stored ? NodeCounter.BoxesStored : NodeCounter.BoxesRefused);
            return new() { Status = (uint)status };
        }
    }
}
