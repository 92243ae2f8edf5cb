using Funion.Actors;
using Funion.Crypto;

namespace Funion.TestKit;

/// <summary>A key folder that outlives the processes that use it.</summary>
internal sealed class MemoryKeyStore : IKeyStore
{
    private readonly Dictionary<string, byte[]> _files = [];
    private readonly Dictionary<string, Tags> _tags = [];

    public Id32 Boot { get; private set; } = new(0, 1);

    public string Location => "memory";

    /// <summary>While set, writes fail as on a full disk.</summary>
    public bool IsFull { get; set; }

    public byte[]? Read(string name) => _files.TryGetValue(name, out byte[]? bytes) ? [.. bytes] : null;

    public void Write(string name, ReadOnlySpan<byte> bytes)
    {
        CheckRoom();
        _files[name] = bytes.ToArray();
    }

    public ITagLog CreateTags(string name) => _tags[name] = new Tags(this, []);

    public ITagLog? OpenTags(string name) => _tags.GetValueOrDefault(name);

    public void DeleteTagsExcept(IReadOnlyCollection<string> names) => _tags.Keys.Except(names).ToList().ForEach(name => _tags.Remove(name));

    /// <summary>The folder as it is now: what a killed process leaves, or what an operator copies for a second process.</summary>
    public MemoryKeyStore Copy()
    {
        MemoryKeyStore copy = new() { Boot = Boot };
        _files.ToList().ForEach(file => copy._files[file.Key] = file.Value);
        _tags.ToList().ForEach(tags => copy._tags[tags.Key] = new Tags(copy, [.. tags.Value.ReadAll()]) { Flushed = tags.Value.Flushed });
        return copy;
    }

    /// <summary>Loses the tags that were not flushed, and starts a new boot.</summary>
    public void LosePower()
    {
        Boot = Boot with { Low = Boot.Low + 1 };
        _tags.Values.ToList().ForEach(tags => tags.LoseUnflushed());
    }

    private void CheckRoom()
    {
        if (IsFull)
        {
            throw new IOException("The disk is full.");
        }
    }

    private sealed class Tags(MemoryKeyStore store, List<ulong> tags) : ITagLog
    {
        public long Count => tags.Count;

        public int Flushed { get; set; }

        public IEnumerable<ulong> ReadAll() => tags;

        public void Append(ulong tag)
        {
            store.CheckRoom();
            lock (tags)
            {
                tags.Add(tag);
            }
        }

        public void Flush() => Flushed = tags.Count;

        public void LoseUnflushed() => tags.RemoveRange(Flushed, tags.Count - Flushed);

        public void Dispose()
        {
        }
    }
}
