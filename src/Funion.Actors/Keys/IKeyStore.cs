using Funion.Crypto;

namespace Funion.Actors;

/// <summary>One process's keys and replay tags, kept across its restarts. Every member may throw <see cref="IOException"/>.</summary>
internal interface IKeyStore
{
    /// <summary>Changes whenever writes that were not flushed may have been lost, as when the machine starts.</summary>
    Id32 Boot { get; }

    /// <summary>The folder, for messages.</summary>
    string Location { get; }

    /// <summary>Null if there is no such file. The caller wipes what is secret.</summary>
    byte[]? Read(string name);

    /// <summary>All or nothing, durable on return, and overwriting what the file held before.</summary>
    void Write(string name, ReadOnlySpan<byte> bytes);

    /// <summary>Starts an empty list of tags, in place of any of that name.</summary>
    ITagLog CreateTags(string name);

    /// <summary>Null if the list is missing or is no list of this version.</summary>
    ITagLog? OpenTags(string name);

    void DeleteTagsExcept(IReadOnlyCollection<string> names);
}

/// <summary>A list of replay tags that only grows. Safe to append to from any thread.</summary>
internal interface ITagLog : IDisposable
{
    long Count { get; }

    IEnumerable<ulong> ReadAll();

    /// <summary>On return the tag is with the operating system, where the end of the process cannot lose it.</summary>
    void Append(ulong tag);

    /// <summary>Makes the tags survive a loss of power too.</summary>
    void Flush();
}
