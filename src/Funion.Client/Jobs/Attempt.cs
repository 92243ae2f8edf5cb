using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>
/// One submission of a job, with capabilities and a courier of its own: the upload, the dispatch and the collection, overlapped.
/// It is itself the work that sends the ticket. Used under the sender's gate.
/// </summary>
internal sealed class Attempt : IWork, IDisposable
{
    /// <summary>The first sending and three repeats. The courier may be dead, and a new attempt draws another.</summary>
    private const int MostTicketSends = 4;
    private readonly EchoSender _sender;
    private readonly JobPlan _plan;
    private readonly uint _overflowed;
    private readonly Func<bool> _mayDispatch;
    private readonly Action _changed;
    private readonly WriteCapability _input;
    private readonly WriteCapability _output;
    private readonly ReadCapability _outputReader;
    private readonly BoxWriter _upload;
    private readonly BoxReader _collect;
    private Dispatched? _ticket;
    private int _ticketSends;
    private bool _ticketInFlight;
    private Verdict? _verdict;
    private TimeSpan? _lostAt;
    private bool _disposed;

    /// <param name="sender">Carries its echoes.</param>
    /// <param name="plan">The job.</param>
    /// <param name="overflowed">The largest bucket that has proved too short, or 0.</param>
    /// <param name="mayDispatch">False while so many boxes are queued that a ticket would outrun its input.</param>
    /// <param name="changed">Called when anything has happened. It may not dispose the attempt inside the call.</param>
    public Attempt(EchoSender sender, JobPlan plan, uint overflowed, Func<bool> mayDispatch, Action changed)
    {
        (_sender, _plan, _overflowed, _mayDispatch, _changed) = (sender, plan, overflowed, mayDispatch, changed);
        _input = WriteCapability.Create(sender.Context.Random);
        _output = WriteCapability.Create(sender.Context.Random);
        _outputReader = _output.ToRead();
        IEnumerable<Box> boxes = BoxWriter.Seal(_input, Ticket.InputContext, plan.Input, plan.InputBoxes, plan.Parameters);
        _upload = new(sender, boxes, plan.InputBoxes, Advance) { Urgency = Urgency.Ahead };
        _collect = new(sender, _outputReader, Ticket.OutputContext, plan.OutputBoxes, plan.Parameters, Collected);
        sender.Add(this);
    }

    public bool IsDispatched => _ticket is not null;

    public int UnsentBoxes => _upload.Unsent;

    /// <summary>0 until the ticket has left.</summary>
    public uint Bucket => _ticket?.Terms.Bucket ?? 0;

    /// <summary>What came back, once every output box has.</summary>
    public InferenceOutput? Output => _collect.IsComplete ? _plan.Decode(_collect.Bytes()) : null;

    /// <summary>Why the attempt is over without an output, or null.</summary>
    public string? Failure =>
        _verdict == Verdict.Declined ? "the compute courier had no room"
        : _verdict == Verdict.Refused ? "the compute courier refused the ticket"
        : _lostAt is null && !_ticketInFlight && _ticketSends >= MostTicketSends ? "the compute courier did not answer"
        : Now >= _lostAt ? "the result never appeared"
        : null;

    private TimeSpan Now => _sender.Context.Clock.Elapsed;

    private NetworkParameters Parameters => _plan.Parameters;

    public JobProgress Progress()
    {
        // Reading starts at the earliest that the result could exist; on average the edge comes this much later.
        TimeSpan? edge = _collect.From + Parameters.MeanOneWay;
        TimeSpan bucket = IsDispatched ? Parameters.Edge(Bucket) : _plan.LikelyBucket;
        bool stored = _collect.Arrived > 0;
        static EchoState State(bool done, bool active) => done ? EchoState.Done : active ? EchoState.Active : EchoState.Waiting;
        return new()
        {
            Bucket = bucket,
            UntilEdge = edge is { } at ? TimeSpan.FromTicks(stored ? 0 : Math.Max(0, (at - Now).Ticks)) : null,
            Upload = State(stored || _upload.Unstored == 0, _upload.Unsent < _plan.InputBoxes),
            Dispatch = State(stored || _verdict == Verdict.Accepted, IsDispatched),
            Fetch = State(stored || (Now >= edge - bucket && _verdict == Verdict.Accepted), Now >= _ticket?.SentAt + Parameters.MeanOneWay),
            Store = State(stored, Now >= edge && _verdict == Verdict.Accepted),
            Collect = State(_collect.IsComplete, Now >= _collect.From),
        };
    }

    public Urgency? Wants(NodeInfo destination, TimeSpan slot)
    {
        bool fits = _ticket is null
            ? destination.Role == NodeRole.ComputeCourier && _plan.Fit(destination, _overflowed) is not null && _mayDispatch()
            : destination.Id == _ticket.Courier && _verdict is null && _lostAt is null && !_ticketInFlight && _ticketSends < MostTicketSends;
        return fits ? Urgency.Awaited : null;
    }

    /// <summary>The first slot that goes to a courier with the model picks the courier, so the draw is uniform and fresh.</summary>
    public Echo Take(NodeInfo destination, NetworkDirectory directory, TimeSpan slot)
    {
        if (_ticket is null)
        {
            TicketTerms terms = _plan.TermsFor(_plan.Fit(destination, _overflowed)!, _overflowed);
            using ReadCapability input = _input.ToRead();
            SealedTicket sealedTicket = Ticket.Seal(
                input, _output, terms, destination, directory.Epoch, _sender.Context.Ciphers.Kem, _sender.Context.Random, out Secret replyKey);
            _ticket = new(destination.Id, terms, sealedTicket, replyKey, slot);
            _upload.Urgency = Urgency.Awaited;
            Advance();
        }

        _ticketSends++;
        _ticketInFlight = true;
        return new(new() { Ticket = _ticket.Sealed }, Answered, () =>
        {
            _ticketInFlight = false;
            _changed();
        });
    }

    public void Dispose()
    {
        _disposed = true;
        _sender.Remove(this);
        _upload.Dispose();
        _collect.Dispose();
        _ticket?.ReplyKey.Dispose();
        _input.Dispose();
        _output.Dispose();
        _outputReader.Dispose();
    }

    private void Answered(ServiceReply reply)
    {
        if (_disposed || _verdict is not null)
        {
            return;
        }

        _verdict = Ticket.OpenVerdict(_ticket!.ReplyKey, reply.SealedVerdict);
        if (_verdict == Verdict.Accepted)
        {
            // The courier had the ticket before now, so by this time it has given up on the input or stored the output.
            ExtendUntil(Now + TimeSpan.FromMilliseconds(_ticket.Terms.FetchMilliseconds) + Parameters.Edge(Bucket) + Parameters.StoreAllowance);
        }

        _changed();
    }

    private void Advance()
    {
        if (_collect.From is null && _ticket is not null && _upload.Unsent == 0)
        {
            // The result cannot be stored before the ticket's way out, one echo to fetch, the bucket and the output's way out.
            // A read takes a way out too, and of several reads the quickest counts, so about one echo is left to wait.
            _collect.Start(Now + Parameters.MeanEcho + Parameters.Edge(Bucket));
        }

        _changed();
    }

    private void Collected()
    {
        ExtendUntil(Now + Parameters.StoreAllowance);
        _changed();
    }

    private void ExtendUntil(TimeSpan time) => _lostAt = _lostAt > time ? _lostAt : time;

    private sealed record Dispatched(Id32 Courier, TicketTerms Terms, SealedTicket Sealed, Secret ReplyKey, TimeSpan SentAt);
}
