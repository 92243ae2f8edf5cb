namespace Funion.Actors;

/// <summary>One writer's durable list of events. A task that completes means durable; one that fails names the cause.</summary>
internal interface IJournal
{
    Task<IReadOnlyList<byte[]>> ReadAsync();

    Task AppendAsync(byte[] entry);

    /// <summary>Replaces everything with <paramref name="entries"/>, all or nothing, so that the journal stays small.</summary>
    Task CompactAsync(IReadOnlyList<byte[]> entries);
}
