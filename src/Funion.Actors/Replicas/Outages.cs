namespace Funion.Actors;

internal static class Outages
{
    /// <summary>
    /// Waits for a store or a journal. These fail while their database is away, and report that themselves; a replica then
    /// says nothing, or tries later.
    /// </summary>
    public static async Task<bool> SucceedsAsync(this Task work)
    {
        await work.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return work.IsCompletedSuccessfully;
    }
}
