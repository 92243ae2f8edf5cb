using System.Security.Cryptography;
using Funion.Actors.Wire;
using Funion.Client;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>
/// An accepted job: fetch the input, have a worker compute, and at the bucket's edge store whatever there is. Nothing that it
/// sends depends on when the work ended, or on whether it did. Used by one actor.
/// </summary>
internal sealed class JobRun : IDisposable
{
    private readonly ComputeParts _compute;
    private readonly string _id;
    private readonly Ticket _ticket;
    private readonly NetworkParameters _parameters;
    private readonly Action<IMessage> _toRouter;
    private readonly Action _wake;
    private readonly BoxReader _reader;
    private BoxWriter? _writer;
    private Pieces _result = new();
    private IDisposable? _timer;
    private byte[]? _input;
    private string _worker = "";
    private TimeSpan? _edge;
    private TimeSpan _renewAt;
    private TimeSpan _giveUpAt;
    private int _unstored = int.MaxValue;

    /// <param name="compute">The courier.</param>
    /// <param name="id">Names the job to the router.</param>
    /// <param name="ticket">Stays the caller's.</param>
    /// <param name="parameters">Those under which the ticket was accepted.</param>
    /// <param name="toRouter">Sends as the job's actor.</param>
    /// <param name="wake">Has <see cref="Step"/> called. Safe from any thread.</param>
    public JobRun(ComputeParts compute, string id, Ticket ticket, NetworkParameters parameters, Action<IMessage> toRouter, Action wake)
    {
        (_compute, _id, _ticket, _parameters, _toRouter, _wake) = (compute, id, ticket, parameters, toRouter, wake);
        (_renewAt, _giveUpAt) = (Now + Reservations.RenewEvery, Now + TimeSpan.FromMilliseconds(Terms.FetchMilliseconds));
        _reader = new(compute.Sender, ticket.Input, Ticket.InputContext, (int)Terms.InputBoxes, parameters, wake) { LeastGap = parameters.MeanDelay * 1.5 };
        _reader.Start(Now);
        compute.CountRunning(1);
        wake();
    }

    private TimeSpan Now => _compute.Context.Clock.Elapsed;

    private TicketTerms Terms => _ticket.Terms;

    private long MillisecondsToEdge => (long)Math.Ceiling((_edge - Now ?? _parameters.Edge(Terms.Bucket)).TotalMilliseconds);

    /// <summary>False when the job is over.</summary>
    public bool Step()
    {
        lock (_compute.Sender.Gate)
        {
            if (_edge is null && _reader.IsComplete)
            {
                BeginBucket();
            }

            if (_writer is null && Now >= _edge)
            {
                Release();
            }

            if (_writer is not null && _writer.Unstored < _unstored)
            {
                (_unstored, _giveUpAt) = (_writer.Unstored, Now + (_parameters.StoreAllowance * 2));
            }

            if (_writer?.IsFinished == true || Now >= _giveUpAt)
            {
                return false;
            }
        }

        if (_writer is null && Now >= _renewAt)
        {
            _renewAt = Now + Reservations.RenewEvery;
            _toRouter(new Reserve { Job = _id, Terms = Terms, Accepted = true, Worker = _worker, MillisecondsToEdge = MillisecondsToEdge });
        }

        _timer?.Dispose();
        _timer = _compute.Context.Clock.At(_writer is null ? new[] { _renewAt, _edge ?? _giveUpAt }.Min() : _giveUpAt, _wake);
        return true;
    }

    /// <summary>Hears where the job's capacity is reserved. A new worker gets the input again.</summary>
    public void Place(string worker)
    {
        if (worker.Length > 0 && worker != _worker)
        {
            _worker = worker;
            SendInput();
        }
    }

    public void Collect(Piece piece)
    {
        if (_input is not null && Now < _edge)
        {
            _result.Add(piece);
        }
    }

    public void Dispose()
    {
        _timer?.Dispose();
        _reader.Dispose();
        if (_writer is null)
        {
            _toRouter(new Release { Job = _id });
        }

        _writer?.Dispose();
        CryptographicOperations.ZeroMemory(_input);
        _compute.CountRunning(-1);
    }

    private void BeginBucket()
    {
        (_edge, _giveUpAt) = (Now + _parameters.Edge(Terms.Bucket), TimeSpan.MaxValue);
        _input = _reader.Bytes() ?? [0];
        _reader.Dispose();
        SendInput();
    }

    private void SendInput()
    {
        if (_input is not null && _result.Whole is null && _writer is null)
        {
            _result = new();
            foreach (Piece piece in Pieces.Split(_id, _input))
            {
                (piece.Terms, piece.MillisecondsToEdge) = (Terms, MillisecondsToEdge);
                _toRouter(piece);
            }
        }
    }

    /// <summary>A result, an OVERFLOW and an error all fill the boxes that the ticket asked for. The reservation ends only now.</summary>
    private void Release()
    {
        int boxes = (int)Terms.OutputBoxes;
        byte[] output = _result.Whole switch
        {
            null => JobCodec.Encode(new OverflowOutput()),
            { } result when result.Length <= (long)boxes * EnvelopeFormat.BoxPayload(_parameters) => result,
            _ => JobCodec.Encode(new FailedOutput("its output is larger than the boxes that the ticket allows")),
        };
        _writer = new(_compute.Sender, BoxWriter.Seal(_ticket.Output, Ticket.OutputContext, output, boxes, _parameters), boxes, _wake);
        _toRouter(new Release { Job = _id });
        if (_result.Whole is null)
        {
            _compute.Context.Counters.Add(NodeCounter.JobsOverflowed);
        }
    }
}
