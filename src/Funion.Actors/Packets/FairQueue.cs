namespace Funion.Actors;

/// <summary>A bounded queue that serves its sources in turn, so that one that floods fills only its own share. Thread-safe.</summary>
internal sealed class FairQueue<T>(int mostFromOne, int mostInAll)
{
    private readonly Queue<Source> _turns = new();
    private int _count;

    public int Count => Volatile.Read(ref _count);

    public bool TryAdd(Source source, T item)
    {
        lock (_turns)
        {
            // A source with nothing waiting is always let in, so that several floods together cannot shut it out.
            if (source.Waiting.Count >= mostFromOne || (source.Waiting.Count > 0 && _count >= mostInAll))
            {
                return false;
            }

            if (source.Waiting.Count == 0)
            {
                _turns.Enqueue(source);
            }

            source.Waiting.Enqueue(item);
            _count++;
            return true;
        }
    }

    /// <summary>Call it once for each item that was added.</summary>
    public T Take()
    {
        lock (_turns)
        {
            Source source = _turns.Dequeue();
            if (source.Waiting.Count > 1)
            {
                _turns.Enqueue(source);
            }

            _count--;
            return source.Waiting.Dequeue();
        }
    }

    internal sealed class Source
    {
        public Queue<T> Waiting { get; } = new();
    }
}
