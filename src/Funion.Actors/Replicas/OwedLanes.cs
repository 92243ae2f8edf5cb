using System.Buffers.Binary;
using Akka.Actor;
using Funion.Actors.Wire;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>The lanes that an intermediate keeps for holders that are away. The store has the lanes, and a journal their rows.</summary>
internal sealed class OwedLanes(NodeContext context, IBoxStore store, StorageLinks links, Asker asker)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly IActorRef _keeper = context.Entities.StartSingleton("owed", Props.Create(() => new LaneKeeper(context, store, links, asker)));

    /// <summary>True once the lane is durable, and will be handed over.</summary>
    public async Task<bool> KeepAsync(Id32 holder, LaneRequest lane, DateTimeOffset expires)
    {
        Task<long?> kept = store.KeepLaneAsync(holder, Padding.Frame(lane), expires);
        if (!await kept.SucceedsAsync().ConfigureAwait(false) || kept.Result is not { } row)
        {
            return false;
        }

        Question question = new() { Owe = new() { Row = row, Holder = holder.Wrap(), ExpiresUnixSeconds = expires.ToUnixTimeSeconds() } };
        Answer? answer = await asker.AskAsync(_keeper, null, question, Patience).ConfigureAwait(false);
        if (answer is { Owed: false })
        {
            await store.DeleteLaneAsync(row).SucceedsAsync().ConfigureAwait(false);
        }

        return answer is { Owed: true };
    }

    public void HandedOver(LinkFrame receipt) => _keeper.Tell(receipt, ActorRefs.NoSender);

    /// <summary>The one actor of a replica that writes the journal and hands lanes over, in slots that clients leave free.</summary>
    private sealed class LaneKeeper(NodeContext context, IBoxStore store, StorageLinks links, Asker asker) : UntypedActor
    {
        /// <summary>About 500 MB of lanes.</summary>
        private const int MostOwed = 20_000;
        private const int MostInFlight = 8;
        private static readonly TimeSpan TickEvery = TimeSpan.FromSeconds(1);
        private static readonly TimeSpan ResendAfter = TimeSpan.FromSeconds(3);
        private readonly IJournal _journal = context.Journal("owed");
        private readonly SortedDictionary<long, OwedLane> _owed = [];
        private readonly Dictionary<long, (Id32 Holder, TimeSpan At)> _inFlight = [];
        private IDisposable? _timer;
        private bool _recovered;
        private int _settled;

        private enum Signal
        {
            Tick,
        }

        protected override void PreStart() => Self.Tell(Signal.Tick);

        protected override void PostStop() => _timer?.Dispose();

        protected override void OnReceive(object message)
        {
            switch (message)
            {
                case Signal.Tick when !_recovered:
                    asker.Watch(RecoverAsync(Self));
                    break;
                case Recovery recovery:
                    _recovered = recovery.Lanes is not null;
                    recovery.Lanes?.ForEach(lane => _owed[lane.Row] = lane);
                    _timer = context.Clock.TellAt(context.Clock.Elapsed + TickEvery, Self, Signal.Tick);
                    break;
                case Signal.Tick:
                    Tidy();
                    HandOver();
                    _timer = context.Clock.TellAt(context.Clock.Elapsed + TickEvery, Self, Signal.Tick);
                    break;
                case Question { Owe: { } lane } question:
                    asker.Watch(OweAsync(lane, Sender, question.Id));
                    break;
                case LinkFrame { Frame: { HandedOver: true, Exchange.Length: sizeof(long) } } receipt
                    when _owed.GetValueOrDefault(BinaryPrimitives.ReadInt64BigEndian(receipt.Frame.Exchange.Span)) is { } lane && lane.Holder == receipt.Peer:
                    Settle(lane.Row);
                    HandOver();
                    break;
                case Gone gone:
                    Settle(gone.Row);
                    break;
            }
        }

        private async Task RecoverAsync(IActorRef self)
        {
            Task<IReadOnlyList<byte[]>> read = _journal.ReadAsync();
            bool succeeded = await read.SucceedsAsync().ConfigureAwait(false);
            self.Tell(new Recovery(succeeded ? [.. read.Result.SelectMany(entry => Padding.Read(OwedList.Parser, entry)?.Lanes ?? [])] : null), ActorRefs.NoSender);
        }

        private async Task OweAsync(OwedLane lane, IActorRef sender, ulong id)
        {
            bool owed = _recovered && _owed.Count < MostOwed && _owed.TryAdd(lane.Row, lane)
                && await _journal.AppendAsync(Padding.Frame(new OwedList { Lanes = { lane } })).SucceedsAsync().ConfigureAwait(false);
            if (owed)
            {
                context.Counters.Add(NodeCounter.LanesKept);
            }

            sender.Tell(new Answer { Id = id, Owed = owed }, ActorRefs.NoSender);
        }

        private void HandOver()
        {
            Dictionary<Id32, int> busy = _inFlight.Values.CountBy(flight => flight.Holder).ToDictionary();
            foreach (OwedLane lane in _owed.Values)
            {
                Id32 holder = Id32.From(lane.Holder.Span);
                if (busy.GetValueOrDefault(holder) < MostInFlight && links.IsUp(holder) && _inFlight.TryAdd(lane.Row, (holder, context.Clock.Elapsed)))
                {
                    busy[holder] = busy.GetValueOrDefault(holder) + 1;
                    asker.Watch(SendAsync(lane.Row, Self));
                }
            }
        }

        private async Task SendAsync(long row, IActorRef self)
        {
            Task<KeptLane?> read = store.GetLaneAsync(row);
            if (!await read.SucceedsAsync().ConfigureAwait(false))
            {
                return;
            }

            if (read.Result is { } kept && Padding.Read(LaneRequest.Parser, kept.Lane) is { } lane)
            {
                byte[] exchange = new byte[sizeof(long)];
                BinaryPrimitives.WriteInt64BigEndian(exchange, row);
                links.Send(kept.Holder, new() { Exchange = exchange.Wrap(), HandOver = lane }, background: true);
            }
            else
            {
                self.Tell(new Gone(row), ActorRefs.NoSender);
            }
        }

        private void Settle(long row)
        {
            _inFlight.Remove(row);
            _settled += _owed.Remove(row) ? 1 : 0;
            _ = store.DeleteLaneAsync(row).SucceedsAsync();
        }

        /// <summary>Settling is not journalled: after a crash, a row that has left the store is simply found to be gone.</summary>
        private void Tidy()
        {
            long now = context.Clock.UtcNow.ToUnixTimeSeconds();
            _owed.Values.Where(lane => lane.ExpiresUnixSeconds <= now).ToList().ForEach(lane => Settle(lane.Row));
            _inFlight.Where(flight => context.Clock.Elapsed - flight.Value.At > ResendAfter).ToList().ForEach(flight => _inFlight.Remove(flight.Key));
            if (_settled > _owed.Count)
            {
                _settled = 0;
                _ = _journal.CompactAsync([.. _owed.Values.Chunk(1000).Select(lanes => Padding.Frame(new OwedList { Lanes = { lanes } }))]).SucceedsAsync();
            }
        }

        private sealed record Recovery(List<OwedLane>? Lanes);

        private sealed record Gone(long Row);
    }
}
