using Funion.Protocol;

namespace Funion.Inference.Tests;

internal static class Asking
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public static Task<InferenceOutput> Ask(this IInferenceEngine engine, InferenceInput input, double secondsLeft = 60)
    {
        var output = new TaskCompletionSource<InferenceOutput>(TaskCreationOptions.RunContinuationsAsynchronously);
        engine.Submit(input, TimeSpan.FromSeconds(secondsLeft), output.SetResult);
        return output.Task.WaitAsync(Patience);
    }

    public static async Task<string> Failure(this Task<InferenceOutput> output) => Assert.IsType<FailedOutput>(await output).Reason;

    public static async Task Refused(string words, Func<Task> attempt)
    {
        var message = (await Assert.ThrowsAsync<FunionException>(attempt)).Message;
        Assert.Contains(words, message);
        Assert.DoesNotContain(message, char.IsControl);
    }
}
