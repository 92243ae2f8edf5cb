using Akka.Actor;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>Waiting on the node's clock. Akka's scheduler is up to 20 ms late, and a simulation cannot drive it.</summary>
internal static class ClockTasks
{
    private static readonly TimeSpan LongestDrain = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan DrainCheck = TimeSpan.FromMilliseconds(100);

    public static IDisposable TellAt(this IClock clock, TimeSpan due, IActorRef actor, object message) =>
        clock.At(due, () => actor.Tell(message, ActorRefs.NoSender));

    public static Task UntilAsync(this IClock clock, TimeSpan due)
    {
        TaskCompletionSource reached = new();
        clock.At(due, () => clock.Post(reached.SetResult));
        return reached.Task;
    }

    public static Task DelayAsync(this IClock clock, TimeSpan delay) => clock.UntilAsync(clock.Elapsed + delay);

    public static async Task DrainAsync(this IClock clock, Func<bool> isDrained)
    {
        for (TimeSpan end = clock.Elapsed + LongestDrain; !isDrained() && clock.Elapsed < end;)
        {
            await clock.DelayAsync(DrainCheck).ConfigureAwait(false);
        }
    }
}
