using Akka.Actor;
using Akka.Persistence;
using Google.Protobuf;

namespace Funion.Actors;

/// <summary>
/// One journal as a persistent actor. It is given one command at a time, and stops on any failure, since it then no longer knows
/// what the database holds. Each stored event starts with its kind, which is also the format's version.
/// </summary>
internal sealed class JournalWriter(string persistenceId, JournalWriter.Session session) : UntypedPersistentActor
{
    private const byte Entry = 1;
    private const byte Replacement = 2;
    private const byte Tombstone = 3;

    private List<byte[]> _recovered = [];
    private TaskCompletionSource? _compacting;

    public override string PersistenceId => persistenceId;

    protected override void OnRecover(object message)
    {
        switch (message)
        {
            case byte[] and [Entry, .. byte[] entry]:
                _recovered.Add(entry);
                break;
            case byte[] and [Replacement, .. byte[] packed]:
                _recovered = Unpack(packed);
                break;
            case byte[] and not [Tombstone]:
                throw new InvalidDataException("It was written by a later version of funion.");
            case RecoveryCompleted:
                session.Recovered.TrySetResult(_recovered);
                _recovered = [];
                break;
        }
    }

    protected override void OnCommand(object message)
    {
        switch (message)
        {
            case Append(byte[] entry, TaskCompletionSource done):
                Persist<byte[]>([Entry, .. entry], _ => done.TrySetResult());
                break;
            case Compact(IReadOnlyList<byte[]> entries, TaskCompletionSource done):
                // The plugin keeps the last row that it deletes, payload and all, so that row is a one-byte tombstone.
                _compacting = done;
                PersistAll<byte[]>([[Tombstone], Pack(entries)], written =>
                {
                    if (written[0] == Replacement)
                    {
                        DeleteMessages(LastSequenceNr - 1);
                    }
                });
                break;
            case DeleteMessagesSuccess or DeleteMessagesFailure:
                // Rows that could not be deleted are never read again, and the next compaction takes them.
                _compacting?.TrySetResult();
                break;
        }
    }

    protected override void OnRecoveryFailure(Exception reason, object? message = null) => Fail(reason);

    protected override void OnPersistFailure(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void OnPersistRejected(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void PostStop()
    {
        session.Failure.TrySetResult("the node is stopping");
        base.PostStop();
    }

    private static byte[] Pack(IReadOnlyList<byte[]> entries)
    {
        using MemoryStream packed = new();
        packed.WriteByte(Replacement);
        using (CodedOutputStream output = new(packed, leaveOpen: true))
        {
            foreach (byte[] entry in entries)
            {
                output.WriteBytes(UnsafeByteOperations.UnsafeWrap(entry));
            }
        }

        return packed.ToArray();
    }

    private static List<byte[]> Unpack(byte[] packed)
    {
        List<byte[]> entries = [];
        using CodedInputStream input = new(packed);
        while (!input.IsAtEnd)
        {
            entries.Add(input.ReadBytes().ToByteArray());
        }

        return entries;
    }

    private void Fail(Exception cause)
    {
        session.Failure.TrySetResult(cause.GetBaseException().Message);
        Context.Stop(Self);
    }

    internal sealed record Append(byte[] Entry, TaskCompletionSource Done);

    internal sealed record Compact(IReadOnlyList<byte[]> Entries, TaskCompletionSource Done);

    /// <summary>What one writer tells its owner.</summary>
    internal sealed class Session
    {
        public TaskCompletionSource<IReadOnlyList<byte[]>> Recovered { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public TaskCompletionSource<string> Failure { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
