namespace Funion.Node.Tests;

internal static class Waiting
{
    /// <summary>The longest that a job may take, and more than anything else should.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(300);

    public static async Task Until(string what, Func<Task<bool>> condition)
    {
        for (var start = DateTime.UtcNow; !await condition(); await Task.Delay(250))
        {
            Assert.True(DateTime.UtcNow - start < Patience, $"Waited in vain until {what}.");
        }
    }

    public static Task Until(string what, Func<bool> condition) => Until(what, () => Task.FromResult(condition()));

    /// <summary>Returns the first status that meets the condition.</summary>
    public static async Task<NodeStatus> Until(this TestnetNode node, string what, Func<NodeStatus, bool> condition)
    {
        NodeStatus status = null;
        await Until($"{node.Name} {what}", async () => (status = await node.StatusAsync(default)) is not null && condition(status));
        return status;
    }

    public static Task<T> Ask<T>(this TestnetNode node, AdminVerb verb, string argument = null) =>
        AdminSocket.AskAsync<T>(node.Settings, new(verb, argument), default);
}
