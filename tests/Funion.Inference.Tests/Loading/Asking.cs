using Funion.Protocol;

namespace Funion.Inference.Tests;

internal static class Asking
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public static async Task<string> Failure(this Task<InferenceOutput> output) => Assert.IsType<FailedOutput>(await output).Reason;

    public static async Task Refused(string words, Func<Task> attempt)
    {
        var message = (await Assert.ThrowsAsync<FunionException>(attempt)).Message;
        Assert.Contains(words, message);
        Assert.DoesNotContain(message, char.IsControl);
    }
}
